"""Types each further argument at the prompt of `PROGRAM sql`, in a terminal, and prints the screen."""

import os
import pty
import signal
import sys

program, *lines = sys.argv[1:]
child, terminal = pty.fork()
if child == 0:
    os.execv(program, [program, "sql", "--tables", "t", "--format", "csv"])
# Only a hang takes this long.
signal.alarm(120)
screen = b""
for line in [*lines, ".quit"]:
    # The editor turns bracketed paste on when it is ready for a line.
    prompts = screen.count(b"\x1b[?2004h")
    while screen.count(b"\x1b[?2004h") == prompts:
        screen += os.read(terminal, 4096)
    os.write(terminal, line.encode() + b"\r")
sys.stdout.buffer.write(screen)
sys.exit(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
