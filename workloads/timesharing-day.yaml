# A day on a general timesharing VAX at Berkeley. It is SYNTHETIC: no trace of that day was published.
# Only the tables in `calibration` are from the paper. All else is assumed, with the counts chosen so that the
# kernel's own allocations add up to the paper's. Lines marked "calibrated" were set for that purpose.
# docs/timesharing-day.md explains; docs/descriptions.md has the format. Copy this file to make your own.
kreplay: workload
format: 1
defaults: { machine: vax }

calibration:
  source: Figure 1 of McKusick and Karels, 1988
  caveats:
    - With the default options, 69% of the requests are for broadcast packets that we added to reach Figure 1's count.
    - Utilization follows from block sizes that we chose, so it says nothing about the paper's machine.
  buckets:
    - { size: 128, inUse: 329, free: 39, requests: 3129219 }
    - { size: 256, inUse: 0, free: 0, requests: 0 }
    - { size: 512, inUse: 4, free: 0, requests: 16 }
    - { size: 1024, inUse: 17, free: 5, requests: 648771 }
    - { size: 2048, inUse: 13, free: 0, requests: 13 }
    - { size: 4096, inUse: 0, free: 0, requests: 157 }
    - { size: 8192, inUse: 2, free: 0, requests: 103 }
    - { size: 16384, inUse: 0, free: 0, requests: 0 }
    - { size: 32768, inUse: 1, free: 0, requests: 1 }
  types:
    - { type: mbuf, inUse: 6, memUse: 1K, highUse: 17K, requests: 3099066 }
    - { type: devbuf, inUse: 13, memUse: 53K, highUse: 53K, requests: 13 }
    - { type: socket, inUse: 37, memUse: 5K, highUse: 6K, requests: 1275 }
    - { type: pcb, inUse: 55, memUse: 7K, highUse: 8K, requests: 1512 }
    - { type: routetbl, inUse: 229, memUse: 29K, highUse: 29K, requests: 2424 }
    - { type: fragtbl, inUse: 0, memUse: 0K, highUse: 1K, requests: 404 }
    - { type: zombie, inUse: 3, memUse: 1K, highUse: 1K, requests: 24538 }
    - { type: namei, inUse: 0, memUse: 0K, highUse: 5K, requests: 648754 }
    - { type: ioctlops, inUse: 0, memUse: 0K, highUse: 1K, requests: 12 }
    - { type: superblk, inUse: 24, memUse: 34K, highUse: 34K, requests: 24 }
    - { type: temp, inUse: 0, memUse: 0K, highUse: 8K, requests: 258 }

duration: 24h
# One weight for each hour from midnight.
load: [2, 1.5, 1, 0.5, 0.5, 0.5, 0.5, 1.5, 3, 6, 8, 8, 6, 8, 10, 10, 9, 7, 4, 4, 4, 4, 3, 2]

boot: # calibrated: devbuf, ioctlops and superblk
  - attach: { name: uba0, buffer: 26K }
  - attach: { name: de0, buffer: 8K }
  - attach: { name: uda0, buffer: 8K }
  - attach: { name: tm0, buffer: 2K }
  - attach: { name: dz0, buffer: 1K }
  - attach: { name: dz1, buffer: 1K }
  - attach: { name: dz2, buffer: 1K }
  - attach: { name: dz3, buffer: 1K }
  - attach: { name: dh0, buffer: 1K }
  - attach: { name: dh1, buffer: 1K }
  - attach: { name: dmf0, buffer: 1K }
  - attach: { name: lp0, buffer: 1K }
  - attach: { name: cons, buffer: 1K }
  - mount: { path: /, size: 8M, block: 8K }
  - ioctl: { size: 276, count: 12 } # a disk label for each file system
  - mount: { path: /tmp, size: 16M, block: 8K }
  - mount: { path: /usr, size: 32M, block: 8K }
  - mount: { path: /usr/spool, size: 24M, block: 4K }
  - mount: { path: /usr/tmp, size: 8M, block: 4K }
  - mount: { path: /usr/man, size: 8M, block: 4K }
  - mount: { path: /usr/adm, size: 8M, block: 4K }
  - mount: { path: /usr/src, size: 24M, block: 8K }
  - mount: { path: /a, size: 16M, block: 8K }
  - mount: { path: /b, size: 16M, block: 8K }
  - mount: { path: /c, size: 16M, block: 8K }
  - mount: { path: /d, size: 16M, block: 8K }

files:
  config: { in: /etc, count: 24, size: 1K, skew: 2 }
  headers: { in: /usr/include, directories: 2, count: 40, size: 2K, skew: 3 }
  libraries: { in: /usr/lib, count: 6, size: 24K, skew: 3 }
  manuals: { in: /usr/man, directories: 8, count: 200, size: 5K, skew: 3 }
  news: { in: /usr/spool/news, directories: 10, count: 400, size: 2K, skew: 3 }
  mailboxes: { in: /usr/spool/mail, count: 60, size: 6K, skew: 2 }
  hosts: { in: /usr/spool/rwho, count: 30, size: 400 }
  logs: { in: /usr/adm, count: 4, size: 8K }
  system: { in: /usr/src, directories: 20, count: 1200, size: 6K }
  sources: { in: /a, directories: 8, count: 160, size: 6K, skew: 3 }
  papers: { in: /b, directories: 4, count: 60, size: 12K, skew: 2 }
  homework: { in: /c, directories: 8, count: 120, size: 3K, skew: 3 }
  results: { in: /d, count: 20, size: 16K }

users:
  programmer:
    sessions: 70
    hangups: 4
    think: 20s
    shell: csh
    prompt: &search [{ touch: 10 }, { compute: 15ms }, { miss: 4 }]
    runs:
      {
        ls: 2500,
        cat: 1000,
        grep: 800,
        who: 400,
        vi: 700,
        vi-and-back: 150,
        make: 450,
        a.out: 350,
        loop: 60,
        man: 150,
        mail: 300,
        rlogin: 40,
        sort-and-count: 250,
      }
  writer:
    sessions: 40
    hangups: 4
    think: 30s
    shell: csh
    prompt: *search
    runs: { ls: 1000, cat: 400, who: 200, vi: 400, vi-and-back: 50, format: 100, mail: 350, rn: 100, rwho: 100 }
  student:
    sessions: 90
    hangups: 12
    think: 25s
    shell: csh
    prompt: *search
    runs:
      {
        ls: 2200,
        cat: 900,
        who: 500,
        vi: 600,
        cc: 500,
        a.out: 500,
        loop: 90,
        man: 200,
        mail: 300,
        rn: 150,
        rwho: 200,
        rlogin: 20,
      }

daemons: [update, cron, inetd, syslogd, lpd, named, routed, rwhod, ingres, xlogin, research, ethernet]

commands:
  csh:
    {
      text: 64K,
      data: 4K,
      heap: 40K,
      steps:
        [
          { touch: 200 },
          { read: { files: config, count: 6 } },
          { append: { files: logs, size: 36 } },
          { run: stty },
          { print: 400 },
        ],
    }
  stty: { text: 8K, steps: [{ touch: 40 }, { compute: 20ms }] }
  ls: { text: 20K, steps: [{ touch: 60 }, { stat: { files: sources, count: 60 } }, { compute: 80ms }, { print: 700 }] }
  cat: { text: 8K, steps: [{ touch: 40 }, { read: { files: homework } }, { compute: 30ms }, { print: 1000 }] }
  who:
    {
      text: 8K,
      steps:
        [
          { touch: 40 },
          { read: { files: config } },
          { stat: { files: config, count: 20 } },
          { compute: 40ms },
          { print: 600 },
        ],
    }
  grep:
    { text: 8K, steps: [{ touch: 60 }, { read: { files: sources, count: 10 } }, { compute: 400ms }, { print: 300 }] }
  man:
    {
      in: /usr/ucb,
      steps:
        [
          { touch: 60 },
          { miss: 8 },
          { read: { files: manuals } },
          { compute: 200ms },
          { print: 1000 },
          { input: { size: 1, think: 15s } },
          { print: 1000 },
        ],
    }
  rwho:
    { in: /usr/ucb, steps: [{ touch: 50 }, { read: { files: hosts, count: 20 } }, { compute: 150ms }, { print: 900 }] }
  vi: &editor
    in: /usr/ucb
    text: 120K
    heap: 96K
    steps:
      - &start-editing {
          repeat:
            {
              times: 1,
              steps:
                [{ touch: 200 }, { read: { files: config, count: 2 } }, { read: { files: sources } }, { print: 1000 }],
            },
        }
      - &edit {
          repeat:
            { times: 8, steps: [{ input: { size: 30, think: 8s } }, { touch: 20 }, { compute: 40ms }, { print: 120 }] },
        }
      - save: { files: sources }
  vi-and-back: # the user suspends the editor, and comes back to it
    <<: *editor
    steps: [*start-editing, *edit, { suspend: 30s }, { print: 1000 }, *edit, { save: { files: sources } }]
  a.out: { in: /c, heap: 32K, steps: [{ touch: 150 }, { compute: 600ms }, { print: 400 }] }
  loop: { in: /c, steps: [{ touch: 100 }, { compute: 3s }, { interrupt: 2s }] } # ended with ^C
  make:
    {
      text: 24K,
      heap: 48K,
      steps:
        [
          { touch: 120 },
          { read: { files: sources } },
          { stat: { files: sources, count: 120 } },
          { print: 60 },
          { run: cc },
        ],
    }
  cc: { text: 10K, steps: [{ touch: 40 }, { run: cpp }, { run: ccom }, { run: as }, { run: ld }, { print: 20 }] }
  cpp:
    {
      in: /lib,
      text: 20K,
      heap: 64K,
      steps:
        [
          { touch: 100 },
          { read: { files: sources } },
          { miss: 6 },
          { read: { files: headers, count: 8 } },
          { compute: 500ms },
        ],
    }
  ccom:
    { in: /lib, text: 72K, heap: 96K, steps: [{ touch: 250 }, { scratch: { in: /tmp, size: 12K } }, { compute: 1.5s }] }
  as: { text: 40K, heap: 64K, steps: [{ touch: 120 }, { compute: 600ms }] }
  ld:
    {
      text: 24K,
      heap: 96K,
      steps: [{ touch: 120 }, { read: { files: libraries } }, { compute: 500ms }, { save: { files: homework } }],
    }
  sort-and-count: { steps: [{ pipeline: { commands: [sort, uniq], size: 20K } }, { print: 500 }] }
  sort: { in: /usr/bin, heap: 64K, steps: [{ touch: 120 }, { read: { files: results } }, { compute: 700ms }] }
  uniq: { in: /usr/bin, text: 8K, steps: [{ touch: 40 }, { compute: 100ms }] }
  format: { steps: [{ pipeline: { commands: [tbl, eqn, troff], size: 16K } }, { print: 40 }] }
  tbl: { in: /usr/bin, text: 32K, steps: [{ touch: 80 }, { read: { files: papers } }, { compute: 500ms }] }
  eqn: { in: /usr/bin, text: 32K, steps: [{ touch: 80 }, { compute: 500ms }] }
  troff: {
      in: /usr/bin,
      text: 56K,
      heap: 128K,
      steps:
        [
          { touch: 400 },
          { read: { files: libraries, count: 2 } },
          { compute: 6s },
          { scratch: { in: /tmp, size: 120K } },
        ],
    } # calibrated: temp
  mail:
    in: /usr/ucb
    text: 64K
    heap: 32K
    steps:
      - touch: 100
      - read: { files: mailboxes }
      - repeat: { times: 3, steps: [{ print: 600 }, { input: { size: 40, think: 12s } }, { compute: 30ms }] }
      - run: sendmail
  sendmail:
    {
      in: /usr/lib,
      text: 96K,
      heap: 48K,
      steps:
        [
          { touch: 120 },
          { read: { files: config, count: 4 } },
          { compute: 300ms },
          { append: { files: mailboxes, size: 1200 } },
        ],
    }
  rn:
    {
      in: /usr/local,
      text: 96K,
      heap: 48K,
      steps:
        [
          { touch: 150 },
          { stat: { files: news, count: 40 } },
          {
            repeat:
              {
                times: 8,
                steps:
                  [{ read: { files: news } }, { compute: 60ms }, { print: 1000 }, { input: { size: 1, think: 15s } }],
              },
          },
        ],
    }
  rlogin:
    in: /usr/ucb
    steps:
      - touch: 60
      - connect:
          protocol: tcp
          steps:
            - repeat:
                {
                  times: 40,
                  steps:
                    [
                      { input: { size: 20, think: 10s } },
                      { send: { size: 20 } },
                      { receive: { size: 400, after: 200ms } },
                      { print: 400 },
                    ],
                }

  update:
    { in: /etc, text: 4K, steps: [{ touch: 10 }, { repeat: { times: 2800, steps: [{ alarm: 30s }, { sync: true }] } }] }
  syslogd:
    {
      in: /etc,
      steps:
        [
          { listen: { protocol: unix } },
          { listen: { protocol: udp } },
          {
            schedule:
              [
                {
                  times: 1500,
                  spread: load,
                  steps: [{ receive: { size: 80 } }, { touch: 10 }, { append: { files: logs, size: 80 } }],
                },
              ],
          },
        ],
    }
  lpd: { in: /usr/lib, steps: [{ touch: 40 }, { listen: { protocol: unix } }, { listen: { protocol: tcp } }] }
  ingres: { in: /usr/local, text: 96K, heap: 64K, steps: [{ touch: 200 }, { listen: { protocol: unix, count: 4 } }] } # calibrated: mbufs in use
  xlogin: # connections that stay open, and children that nobody waits for; calibrated: what is in use at the end
    in: /usr/local
    steps:
      - repeat: { times: 4, steps: [{ connect: { protocol: tcp } }] }
      - repeat: { times: 3, steps: [{ abandon: stty }] }
  named:
    in: /etc
    text: 64K
    heap: 128K
    steps:
      - listen: { protocol: tcp }
      - listen: { protocol: udp, count: 2 }
      - schedule:
          - {
              times: 2000,
              spread: load,
              steps: [{ receive: { size: 40 } }, { touch: 10 }, { compute: 10ms }, { send: { size: 100 } }],
            }
          - { times: 404, spread: load, steps: [{ receive: { size: 2000 } }] } # calibrated: fragtbl
  routed:
    in: /etc
    text: 24K
    heap: 32K
    steps:
      - listen: { protocol: udp }
      - routes: { add: 138 }
      - schedule: # calibrated: routetbl, and the most mbufs at once, which must come before the table is full
          - { times: 1, from: 3h, steps: [{ receive: { size: 100, count: 64 } }] }
          - { times: 90, spread: load, from: 6h, steps: [{ routes: { add: 1 } }] }
          - { times: 2195, spread: load, steps: [{ routes: { add: 1, delete: 1 } }] }
          - { times: 2880, steps: [{ receive: { size: 200 } }, { touch: 10 }, { send: { size: 512 } }] }
  rwhod:
    in: /etc
    steps:
      - listen: { protocol: udp }
      - schedule:
          - { times: 480, steps: [{ stat: { files: config, count: 20 } }, { send: { size: 400 } }] }
          - { times: 1440, spread: random, steps: [{ receive: { size: 200 } }, { stat: { files: hosts } }] }
  inetd:
    in: /etc
    steps:
      - listen: { protocol: udp, count: 8 }
      - listen: { protocol: tcp, count: 12 }
      - schedule:
          - { times: 99, spread: load, steps: [{ accept: { steps: [{ run: smtpd }] } }] }
          - { times: 48, steps: [{ accept: { steps: [{ run: rnews }] } }] }
          - { times: 11, spread: load, steps: [{ accept: { steps: [{ run: ftpd }] } }] }
  smtpd:
    {
      in: /usr/lib,
      steps:
        [
          { repeat: { times: 6, steps: [{ send: { size: 60 } }, { receive: { size: 60, after: 300ms } }] } },
          { receive: { size: 4K } },
          { run: sendmail },
        ],
    }
  rnews:
    {
      in: /usr/local,
      text: 48K,
      steps:
        [
          { touch: 100 },
          { repeat: { times: 40, steps: [{ receive: { size: 4K } }, { compute: 150ms }, { save: { files: news } }] } },
        ],
    }
  ftpd:
    {
      in: /etc,
      text: 48K,
      steps: [{ touch: 100 }, { read: { files: papers, count: 10 } }, { send: { size: 4K, count: 250 } }],
    }
  cron:
    in: /etc
    steps:
      - schedule:
          - { times: 96, steps: [{ run: atrun }] }
          - { times: 288, steps: [{ run: sendmail }] }
          - { times: 157, spread: random, steps: [{ run: batcher }] } # calibrated: temp
          - { times: 1, from: 1h, steps: [{ start: find }] }
          - { times: 1, from: 4h, steps: [{ start: rdump }] }
          - { times: 1, from: 5h, steps: [{ start: daily }] }
  atrun: { in: /usr/lib, text: 8K, steps: [{ touch: 30 }, { stat: { files: config, count: 4 } }] }
  batcher:
    {
      in: /usr/local,
      steps: [{ touch: 60 }, { read: { files: news, count: 20 } }, { scratch: { in: /usr/tmp, size: 60K } }],
    }
  find:
    {
      in: /usr/bin,
      nice: 4,
      steps:
        [{ touch: 100 }, { repeat: { times: 30, steps: [{ stat: { files: system, count: 1000 } }, { compute: 2s }] } }],
    }
  rdump:
    {
      in: /etc,
      heap: 64K,
      steps:
        [
          { touch: 100 },
          {
            connect:
              {
                protocol: tcp,
                steps:
                  [
                    {
                      repeat:
                        {
                          times: 2000,
                          steps: [{ read: { files: system, count: 4 } }, { send: { size: 8K, count: 4 } }],
                        },
                    },
                  ],
              },
          },
        ],
    }
  daily: # the nightly scripts; calibrated: they make up the totals of zombie, socket, temp and namei
    in: /usr/adm
    steps:
      - repeat: { times: 1312, steps: [{ run: test }] }
      - repeat: { times: 119, steps: [{ connect: { protocol: udp, steps: [{ send: { size: 40 } }] } }] }
      - scratch: { in: /tmp, size: 120K }
      - stat: { files: news, count: 5006 }
  test: { text: 4K, steps: [{ touch: 20 }, { stat: { files: news } }] }
  research: # the afternoon's large jobs, which make the machine page
    in: /usr/local
    steps:
      - schedule:
          - { times: 2, spread: load, from: 9h, to: 12h, steps: [{ start: lisp }] }
          - { times: 10, spread: load, from: 14h, to: 15.1h, steps: [{ start: lisp }] }
  lisp:
    {
      in: /usr/ucb,
      text: 160K,
      data: 256K,
      heap: 5M,
      locality: 0.97,
      nice: 4,
      steps:
        [
          { repeat: { times: 100, steps: [{ touch: 2000 }, { compute: 1.5s }, { sleep: 20s }] } },
          { save: { files: results } },
        ],
    }
  ethernet: # what the interface hears that is for no process; calibrated: it makes up the total of mbuf
    in: /etc
    steps:
      - schedule:
          - {
              times: 500,
              spread: load,
              to: 23.9h,
              steps: [{ traffic: { size: 1200, count: 100, over: 2min, forward: true } }],
            }
          - { times: 24, steps: [{ traffic: { size: 1200, count: 36100, over: 59min } }] }
          - { times: 1, steps: [{ traffic: { size: 60, count: 2055, over: 23h } }] }
