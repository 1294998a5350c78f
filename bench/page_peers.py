"""How long the page takes to follow a PID's slider, in headless Chromium. Its logs are simulated."""

import json
import subprocess

from measure import BUILD, spread

if __name__ == "__main__":
    subprocess.run(["make", "--silent", "web"], cwd=BUILD.parent, check=True, stdout=subprocess.DEVNULL)
    subprocess.run([BUILD.parent / "scripts/setup.sh", "web"], check=True)
    times = json.loads(subprocess.check_output([BUILD.parent / "scripts/web.sh", "bench"]))
    for example, each in times.items():
        plots, verdict = spread(each["plots"], " s"), spread(each["verdict"], " s")
        print(f"The {example}: plots in {plots}, verdict in {verdict}")
