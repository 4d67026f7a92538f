# Plays the user of script-shell.sh: runs a command on a pseudo-terminal, types at it, and resizes its window.
import fcntl, os, pty, select, signal, struct, sys, termios, time

signal.alarm(60)
pid, master = pty.fork()
if pid == 0:
    time.sleep(0.1)
    os.execvp(sys.argv[1], sys.argv[1:])


def wait(seconds):
    """Reads the screen for so long, or until the command has ended."""
    end = time.time() + seconds
    while time.time() < end:
        try:
            if select.select([master], [], [], 0.01)[0]:
                os.read(master, 65536)
        except OSError:
            return


def resize(rows, columns):
    fcntl.ioctl(master, termios.TIOCSWINSZ, struct.pack("4H", rows, columns, 0, 0))
    wait(0.5)


def type_in(*lines):
    for line in lines:
        for key in line:
            os.write(master, key.encode())
            wait(0.04)
        wait(0.4)


resize(24, 80)
wait(1)
type_in("echo helo\x7flo wrold\x17world\r", "junk\x15seq 40\r", "cat\r", "one\ttwo\x7f\x7f\r", "\x1a")
resize(40, 100)
type_in("fg\r", "more\r", "\x04", "sleep 9\r", "\x03", "half\x03", "stty size\r", "exit\r")
wait(10)
os.waitpid(pid, 0)
