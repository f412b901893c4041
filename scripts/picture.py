#!/usr/bin/env python3
"""Draws the README's picture: the pendulum's gain is learned, and then tried on the plant."""

import argparse
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

import slqmc

PENDULUM = Path(__file__).resolve().parent.parent / "examples" / "pendulum.toml"
PATHS = [256, 1024, 4096, 16384, 65536]
SEEDS = range(1, 33)
START = [0.2, 0]
# Okabe and Ito's colours, for colour-blind readers.
BLUE, ORANGE = "#0072b2", "#d55e00"


def learning(axes: Axes, problem: dict[str, Any]) -> None:
    for sampler, colour in [("random", ORANGE), ("sobol", BLUE)]:
        errors, bars = [], []
        for paths in PATHS:
            runs = [slqmc.learn(**problem, paths=paths, sampler=sampler, seed=s) for s in SEEDS]
            errors.append(np.sqrt(np.mean([run["reference"]["K_error"] ** 2 for run in runs])))
            squares = [np.sum(run["K_stderr"] ** 2) / np.sum(run.K**2) for run in runs]
            bars.append(np.sqrt(np.mean(squares)))
        axes.loglog(PATHS, errors, "o", color=colour, label=f"{sampler}: true error")
        axes.loglog(PATHS, bars, color=colour, label=f"{sampler}: its own error bar")
    axes.set(title="The gain is learned from paths", xlabel="paths", ylabel="relative error of K")
    axes.legend(frameon=False, fontsize=8)


def motion(axes: Axes, charts: dict[str, Any]) -> None:
    for name, label, colour in [
        ("open_loop", "no control", ORANGE),
        ("closed_loop", "u = Kx", BLUE),
    ]:
        time, levels = charts[name]["time"], np.array(charts[name]["states"][0], dtype=float).T
        for low, high in [(0, 4), (1, 3)]:
            axes.fill_between(time, levels[low], levels[high], color=colour, alpha=0.2, linewidth=0)
        axes.plot(time, levels[2], color=colour, label=label)
    axes.set(title="It holds the pendulum up", xlabel="time", xlim=(0, 4), ylim=(-0.05, 0.6))
    axes.set_ylabel("angle: median, 50% and 90% bands")
    axes.legend(frameon=False, fontsize=8)


def cost(axes: Axes, evaluation: dict[str, Any]) -> None:
    levels, costs = np.array(evaluation["charts"]["cost_distribution"]).T
    axes.plot(costs, levels, color=BLUE)
    axes.axvline(evaluation["cost_exact"], color="black", linestyle=":", label="the mean, x'Px")
    axes.set(title="Each path has its own cost", xlabel="cost", ylabel="share of paths below")
    axes.legend(frameon=False, fontsize=8, loc="lower right")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    file = parser.parse_args().file
    problem: dict[str, Any] = slqmc.read_problem(PENDULUM)
    gain = slqmc.learn(**problem, tolerance=1e-3).K
    evaluation = slqmc.evaluate(**problem, K=gain, x0=START, charts=True)

    plt.rcParams.update({"font.size": 9, "axes.spines.top": False, "axes.spines.right": False})
    figure, (left, middle, right) = plt.subplots(1, 3, figsize=(10, 3), layout="constrained")
    learning(left, problem)
    motion(middle, evaluation["charts"])
    cost(right, evaluation)
    figure.savefig(file, dpi=130)


if __name__ == "__main__":
    main()
