# Types each case of the JSON on standard input at a pseudo-terminal of the host, and prints the echo and the reads.
import json, os, sys, termios

WORDS = {
    0: "ICRNL INLCR IGNCR ISTRIP",
    1: "OPOST ONLCR OXTABS",
    3: "ICANON ISIG IEXTEN ECHO ECHOE ECHOK ECHOKE ECHONL ECHOCTL NOFLSH",
}


def read_all(fd):
    """A read that finds nothing first waits for the kernel to take in what is on its way."""
    reads = []
    while True:
        try:
            reads.append(os.read(fd, 4096).decode("latin1"))
        except BlockingIOError:
            return reads


def run(modes, steps):
    master, slave = os.openpty()
    settings = termios.tcgetattr(slave)
    for word, names in WORDS.items():
        settings[word] = sum(getattr(termios, name.replace("OX", "X")) for name in names.split() if name in modes)
    termios.tcsetattr(slave, termios.TCSANOW, settings)
    os.set_blocking(master, False)
    os.set_blocking(slave, False)
    screen, reads = "", []
    for who, text in steps:
        os.write(master if who == "type" else slave, text.encode("latin1"))
        reads += read_all(slave)
        screen += "".join(read_all(master))
    os.close(master)
    os.close(slave)
    return {"screen": screen, "reads": reads}


print(json.dumps([run(**case) for case in json.load(sys.stdin)]))
