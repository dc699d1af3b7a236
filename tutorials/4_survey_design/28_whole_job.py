"""
The whole job from the shell
============================

**The question.** Items as small as a small ISO may lie down to 0.3 m. How do you get
from a plan to a dig list that you can sign, with an EM61 that logs millivolts?

You will learn to design the survey, to simulate it, to calibrate the instrument on a
verification strip (IVS), to fit the site with blind seeds, and to review the result. Every
step is one command. This script only writes the input files and types the commands for you.
All data are synthetic, and all gains and troubles are assumed.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

import emdipole as ed

folder = Path(tempfile.mkdtemp(prefix="emdipole_job_"))


def shell(command):
    """Run a command in the job's folder, show what it prints, and return its exit status."""
    words = [sys.executable, "-m", *command.split()]
    done = subprocess.run(words, cwd=folder, capture_output=True, text=True)
    print(f"$ {command}\n{done.stdout}{done.stderr}")
    if done.returncode not in (0, 3):
        raise RuntimeError(done.stderr)
    return done.returncode


def write_scenario(name, instrument, track, items):
    """Write a scenario, and its items as the list that a surveyor would hand over."""
    text = f'format_version = 1\ninstrument = "{instrument}"\n[track]\n{track}\n'
    text += "heading = 90\nsample_spacing = 0.1\n"
    text += (
        "[pose]\nposition_error = 0.02\nheight_error = 0.005\nattitude_error = 0.5\n"
    )
    for x, y, depth, item, azimuth, dip in items:
        text += f'[[targets]]\nkind = "oriented"\naxes = "{item}"\n'
        text += f"location = [{x}, {y}, {-depth}]\nazimuth = {azimuth}\ndip = {dip}\n"
    (folder / f"{name}.toml").write_text(text)
    return pd.DataFrame(items, columns=["x", "y", "depth", "item", "azimuth", "dip"])


# %%
# Design
# ------
# A preset gives volts for an assumed number of turns and current, which no field unit
# shows. To plan in millivolts, export it and add a rough ``[calibration]``, such as that of
# your last job. The plan is for the hardest item, the small pipe at its greatest depth.

shell("emdipole instruments em61 --export rough.toml")
preset = (folder / "rough.toml").read_text()
rough = '[calibration]\nunit = "mV"\ngains = 4e9\nnoise = [0.8, 0.55, 0.4, 0.3]\n'
(folder / "rough.toml").write_text(preset + rough)

SITE = "x = [0, 14]\ny = [0, 6]\nline_spacing = 0.6"
write_scenario("plan", "rough.toml", SITE, [(7, 3, 0.3, "pipe_small", 0, 0)])
shell("emdipole design plan.toml")

# %%
# The planned lines detect the pipe at that depth in any attitude, but an EM61 will not tell
# its shape. ``plan_design.html`` has the same answers with their figures.
#
# Simulate
# --------
# The unit that goes to the field is not quite the rough one. Its gains differ, and its
# antenna is 0.3 m ahead of the coil. It passes out and back over an IVS of three pipes, and
# then over the site. Two of the site's items are blind seeds.

true = '[calibration]\nunit = "mV"\ngains = [4.4e9, 4.9e9, 5.2e9, 5.3e9]\n'
true += "noise = [0.8, 0.55, 0.4, 0.3]\nantenna = [0, 0.3]\n"
(folder / "true.toml").write_text(preset + true)

strip = write_scenario(
    "ivs",
    "true.toml",
    "x = [0, 14]\ny = [-0.6, 0.6]\nline_spacing = 0.4",
    [
        (3, 0, 0.15, "pipe_small", 0, 90),
        (7, 0, 0.1, "pipe_small", 90, 0),
        (11, 0, 0.3, "pipe_medium", 0, 0),
    ],
)
buried = write_scenario(
    "site",
    "true.toml",
    SITE,
    [
        (2.5, 1.7, 0.15, "pipe_small", 40, 10),
        (11.2, 4.4, 0.25, "pipe_medium", 120, 20),
        (6.4, 4.1, 0.4, "mortar_60mm", 200, 15),
        (9.0, 1.5, 0.1, "clutter_plate", 0, 80),
    ],
)
strip.to_csv(folder / "ivs_items.csv", index=False)
buried[:2].to_csv(folder / "seeds.csv", index=False)
shell("emdipole simulate ivs.toml")
shell("emdipole simulate site.toml")

# %%
# Calibrate
# ---------
# From here on nothing is known of ``true.toml``. The calibration starts from the preset,
# and takes the unit from the columns' names.

shell(
    "emdipole calibrate ivs_synthetic.csv --instrument em61 --known ivs_items.csv "
    "--fit-antenna --output mine.toml"
)

# %%
# The gains and the antenna come out within their errors. Most of a gain's error is what
# three items may differ from the library in size and depth, so more items would lower it.
# Each item's amplitude is near 1 and nearly all of it is explained. If the coils were not as
# described, a warning would say so.
#
# Fit
# ---
# With ``--seeds`` the exit status is 0 if every seed passes, and 3 if one fails, so a daily
# script can stop there.

status = shell(
    "emdipole fit site_synthetic.csv --instrument mine.toml --library starter "
    "--seeds seeds.csv --line-spacing 0.6 --output results --workers 1"
)
print("The exit status is", status)

# %%
# Review
# ------
# Both seeds pass. One pair of coils cannot tell a plate from a deeper rod, so the list has no
# stop-dig point and nothing is named as clutter. An array of six pairs or more would give both.
#
# Open ``results/report.html`` in a browser. Read the notices at its head first. Then step
# through the table, and check for each entry that the residual map shows no anomaly of its
# own. Enter your name, override or comment on any entry, and export the reviewed list.
#
# .. image:: /_static/dig_report.png
#    :alt: The report of a larger synthetic site
#
# The same list is in ``targets.csv``. The map draws it over the synthetic readings, in which
# the antenna's offset makes each anomaly zigzag from line to line.

targets = pd.read_csv(folder / "results" / "targets.csv")
print(targets[["id", "x", "y", "depth", "peak", "snr", "like", "dig"]].to_string())
print("The job's files are in", folder.name, "in the system's temporary folder.")

_, ax = plt.subplots(figsize=(9, 5.5), layout="constrained")
table = ed.io.read_table(folder / "site_synthetic.csv")
ed.plotting.survey_map(table, channel=table.channels[0], unit="mV", ax=ax)
ax.plot(buried.x, buried.y, "wo", ms=14, mfc="none", mec="k", label="buried item")
ax.plot(targets.x, targets.y, "k+", ms=9, label="entry")
ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False)
plt.show()
