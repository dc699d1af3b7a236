"""Synthetic strips, and the EM61 strip: `python -m tests.benchmarks.calibration`."""

import time
import warnings
from dataclasses import replace
from itertools import combinations

import numpy as np

import emdipole as ed
from tests.helpers import ROOT
from tests.processing import field_sites as sites
from tests.processing.calibration import strips
from tests.processing.calibration.test_em61_strip import (
    calibrated_on,
    entries_on,
    read_strip,
)

# The method was developed on seeds under 80,000.
FIRST_SEED = 80_000


def is_told(result):
    return any(each.kind == "geometry" for each in result.notices)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def gains(label, rig, n, **options):
    """With the right geometry, and with all troubles."""
    misses, scores, of_platform, n_told = [], [], [], 0
    started = time.process_time()
    for seed in range(FIRST_SEED, FIRST_SEED + n):
        described = replace(rig, height=rig.height + 0.05) if options else rig
        antenna = (0.2, 0.6) if options else (0, 0)
        strip = strips.make_strip(seed, rig, described=described, antenna=antenna)
        result = strips.calibrated(strip, **options)
        own = result.instrument.calibration
        misses.append(np.log(own.gains / strip.gains))
        scores.append(np.abs(own.gains - strip.gains) < 1.96 * own.gain_errors)
        n_told += is_told(result)
        if options:
            of_platform.append(
                [result.instrument.height - rig.height, *own.antenna[:2] - antenna]
            )
    between = rms(misses - np.mean(misses, axis=1, keepdims=True))
    print(
        f"{label}: gains off by {rms(misses):.1%}, and by {between:.1%} between receivers; "
        f"{np.mean(scores):.0%} within their 95% intervals; geometry blamed in {n_told} of {n}; "
        f"{(time.process_time() - started) / n:.1f} s each"
    )
    if options:
        print(
            "  height, right, forward (m):",
            np.sqrt(np.mean(np.square(of_platform), 0)).round(3),
        )


def faults(n):
    ultratem = strips.rig_of(ed.Instrument.load("ultratem"))
    cases = {
        "cart 4 cm too high": (
            sites.CART,
            {"described": replace(sites.CART, height=0.24)},
        ),
        "one coil 8 cm too high": (
            strips.ONE_COIL,
            {"described": replace(strips.ONE_COIL, height=0.5)},
        ),
        "one cube of the cart 3 cm off": (
            sites.CART,
            {
                "described": strips.moved(
                    sites.CART, "receivers", slice(3, 6), [0, 0.03, 0]
                )
            },
        ),
        "ultratem with even receivers": (
            ultratem,
            {"described": strips.evened(ultratem)},
        ),
    }
    for label, (rig, options) in cases.items():
        made = (strips.make_strip(FIRST_SEED + k, rig, **options) for k in range(n))
        print(
            f"{label}: told in {sum(is_told(strips.calibrated(e)) for e in made)} of {n}"
        )


def em61_strip():
    """Each choice of three isolated pipes; dig lists for the extremes of the gains."""
    table, pipes = read_strip(ROOT.parent / "shared" / "data" / "em61_strip")
    choices = list(combinations(pipes[3:], 3))
    results = [calibrated_on(table, each) for each in choices]
    own = [each.instrument.calibration for each in results]
    found, errors = np.array(
        [(each.gains[0], each.gain_errors[0]) for each in own]
    ).swapaxes(0, 1)
    for name, summary in ("least", np.min), ("median", np.median), ("greatest", np.max):
        print(f"{name:9}", (summary(found, axis=0) / 1e9).round(2))
    print("deviation", np.log(found).std(axis=0).round(3))
    print("median stated error", np.median(errors / found, axis=0).round(3))
    told = [each.message for result in results for each in result.notices]
    kinds = {
        word: sum(word in each for each in told)
        for word in ("m high", "size", "antenna")
    }
    print(f"geometry blamed in {sum(map(is_told, results))} of {len(results)}: {kinds}")
    measures = found[:, 0], found[:, -1], found[:, -1] / found[:, 0]
    for k in sorted({each.argsort()[end] for each in measures for end in (0, -1)}):
        dig_list, ranks = entries_on(table, results[k].instrument, pipes)
        n_dug = sum(len(each) and each.max() < dig_list.stop_dig for each in ranks)
        names = [
            dig_list.entries[i].like or "none" for i in np.unique(np.concatenate(ranks))
        ]
        counts = {name: names.count(name) for name in sorted(set(names))}
        print(
            [each.id for each in choices[k]],
            f"{n_dug} pipes dug; their entries:",
            counts,
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", ed.ValidityWarning)
    em61_strip()
    gains("one coil", strips.ONE_COIL, 40)
    gains(
        "one coil, with its platform",
        strips.ONE_COIL,
        20,
        fit_height=True,
        fit_antenna=True,
    )
    gains("cart", sites.CART, 20)
    gains("cart, with its platform", sites.CART, 10, fit_height=True, fit_antenna=True)
    gains("ultratem", strips.rig_of(ed.Instrument.load("ultratem")), 5)
    faults(5)
