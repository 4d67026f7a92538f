// Prints tight-memory.csv, a synthetic workload in which the allocator decides how much memory a job has left.
// A server holds 300 buffers of 2,100 bytes. A power-of-two allocator gives each 4,096, and a fitting one about 2,100.
const rows = ['# format: 1', '# origin: synthetic', 'pid,op,path,time_us,id,size,type,address,duration_us'];
rows.push('1,start,server,0,,,,,');
for (let buffer = 1; buffer <= 300; buffer++) rows.push(`1,alloc,,,${buffer},2100,buffer,,`);
rows.push('1,exit,,,,,,,');

// The job then goes ten times through 1 MiB, and changes every fourth page.
rows.push('2,start,job,100000,,,,,');
for (let pass = 0; pass < 10; pass++) {
  for (let page = 0; page < 256; page++)
    rows.push(`2,${page % 4 ? 'load' : 'store'},,,,,,0x${(0x1000_0000 + 4096 * page).toString(16)},`);
  rows.push('2,compute,,,,,,,1000');
}
console.log([...rows, '2,exit,,,,,,,'].join('\n'));
