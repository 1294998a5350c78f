"""flag_reference.py PROGRAM prints docs/flags.md from the help, and so from the table of options."""

import subprocess
import sys
from typing import NamedTuple

FITTING = "design", "verify", "identify"
OTHERS = "excite", "export", "simulate", "study"
HELP_COLUMN = 28  # a longer flag has its help on the next line
PREFACE = """# Flags

<!-- Written by `make flags`. Change the text in src/options/table.cpp or in cli/. -->

This is each command's `--help`. [Commands](commands.md) explains the values, and how the flags combine."""


class Flag(NamedTuple):
    group: str
    usage: str
    help: str


def flags_of(program: str, command: str) -> list[Flag]:
    flags: list[Flag] = []
    group = ""
    for line in subprocess.check_output([program, command, "--help"], text=True).splitlines()[2:]:
        if not line.startswith(" "):
            group = line.rstrip(":")
        elif line.startswith("   "):
            before = flags[-1].help
            stop = "." if line.strip().startswith("One of") else ""
            flags[-1] = flags[-1]._replace(help=f"{before}{stop} {line.strip()}".strip())
        elif line[HELP_COLUMN - 1 : HELP_COLUMN] == " ":
            flags.append(Flag(group, line[:HELP_COLUMN].strip(), line[HELP_COLUMN:]))
        else:
            flags.append(Flag(group, line.strip(), ""))
    return [flag for flag in flags if flag.group != "Positionals"]


def entry(flag: Flag, only: list[str]) -> str:
    usage = flag.usage.removesuffix(" REQUIRED")
    notes = ["Required."] * (usage != flag.usage) + [f"Only for {' and '.join(only)}."] * bool(only)
    return " ".join([f"- `{usage.replace(',--', ', --')}`: {flag.help.removesuffix('.')}.", *notes])


def reference(program: str) -> str:
    flags = {command: flags_of(program, command) for command in FITTING + OTHERS}
    takers: dict[Flag, list[str]] = {}
    for command in FITTING:
        for flag in flags[command]:
            takers.setdefault(flag, []).append(command)
    parts = [PREFACE, "## design, verify and identify"]
    for group in dict.fromkeys(flag.group for flag in takers):
        own = {flag: commands for flag, commands in takers.items() if flag.group == group}
        usual = max(own.values(), key=list(own.values()).count)
        parts.append(f"### {group}")
        if len(usual) < len(FITTING):
            parts.append(f"These are for {' and '.join(usual)}.")
        parts.append("\n".join(entry(flag, [] if own[flag] == usual else own[flag]) for flag in own))
    for command in OTHERS:
        parts.append(f"## {command}")
        if command == "excite":
            parts.append("With logs, it also takes the flags of design that shape the loop.")
        parts.append("\n".join(entry(flag, []) for flag in flags[command] if flag not in takers))
    return "\n\n".join(parts)


if __name__ == "__main__":
    print(reference(sys.argv[1]))
