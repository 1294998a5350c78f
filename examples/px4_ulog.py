"""Designs a controller from a PX4 flight log, whose topics come at different rates. It needs pyulog.

    python px4_ulog.py flight.ulg --from 60 --to 90 -o roll.json

A signal is TOPIC.FIELD, as `ulog_info` and `ulog2csv` name them. The defaults are the roll rate and the roll
command. From PX4 1.14 on, the command is vehicle_torque_setpoint.xyz[0].
"""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

import bayeslqr
import numpy as np
from numpy.typing import NDArray
from pyulog import ULog

Table = dict[str, NDArray[np.float64]]


def topic_tables(path: Path, signals: list[str]) -> list[Table]:
    """A table for each topic, with its own time. PX4 stamps them all in microseconds since it started."""
    log = ULog(str(path))
    topics = {topic.name: topic.data for topic in log.data_list if topic.multi_id == 0}
    tables: dict[str, Table] = {}
    for signal in signals:
        topic, _, field = signal.partition(".")
        if topic not in topics:
            sys.exit(f"{path} has no topic '{topic}'. Choose among: {', '.join(sorted(topics))}.")
        if field not in topics[topic]:
            sys.exit(f"{topic} has no field '{field}'. Choose among: {', '.join(topics[topic])}.")
        table = tables.setdefault(topic, {"time (us)": topics[topic]["timestamp"].astype(float)})
        table[signal] = topics[topic][field].astype(float)
    return list(tables.values())


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("log", type=Path)
    parser.add_argument("--state", default="vehicle_angular_velocity.xyz[0]", help="signals, with commas")
    parser.add_argument("--input", default="actuator_controls_0.control[0]", help="signals, with commas")
    parser.add_argument("--from", dest="start", type=float, help="seconds since PX4 started")
    parser.add_argument("--to", dest="stop", type=float)
    parser.add_argument("-o", dest="output", type=Path, help="where to save the design")
    arguments = parser.parse_args()

    states, inputs = arguments.state.split(","), arguments.input.split(",")
    tables = topic_tables(arguments.log, states + inputs)
    try:
        design = bayeslqr.design(
            tables, state=states, input=inputs, join=True, from_=arguments.start, to=arguments.stop
        )
    except bayeslqr.InputError as error:
        sys.exit(str(error))
    print(design)
    if arguments.output:
        arguments.output.write_text(design.to_json())


if __name__ == "__main__":
    main()
