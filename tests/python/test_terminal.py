"""What the command shows on a terminal."""

import json
import os
import pty
import re
import select
import subprocess

from command import PROGRAM, result


def test_a_terminal_sees_progress_even_while_a_log_is_awaited(tmp_path):
    result("simulate", "consensus", "--steps", 200, "-o", tmp_path)
    screen, terminal = pty.openpty()
    command = [PROGRAM, "design", "-", "--json"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=terminal) as child:
        shown = os.read(screen, 1000) if select.select([screen], [], [], 60)[0] else b""
        output, _ = child.communicate((tmp_path / "simulated_0001.csv").read_bytes())
    assert shown.startswith(b"\r\033[KWorking, ")
    assert json.loads(output)["K"]
    while select.select([screen], [], [], 0.2)[0]:
        shown += os.read(screen, 10_000)
    assert not re.search(rb"\d s(?!\r\033\[K)", shown)  # each is erased
    os.close(screen)
    os.close(terminal)
