"""Compares dsgefit with Dynare on every model file under a folder, unchanged.

    compare.py record MODELS ANSWERS    runs Dynare on Octave, in scratch copies, and keeps its answers and data
    compare.py judge MODELS ANSWERS     runs dsgefit on each file that has an answer

A file agrees if its responses are within 1e-4 of their scale, and its likelihood and prior within 1e-6.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
from scipy import io

HERE = Path(__file__).resolve().parent
PROGRAM = os.environ.get("DSGEFIT", str(HERE.parents[1] / "target/release/dsgefit"))
HORIZON = 20


class Refused(Exception):
    pass


def record(models: Path, model: Path, answer: Path) -> None:
    if answer.with_name(answer.name + ".log").exists():
        return
    if not re.search(rb"stoch_simul|estimation|@#\s*include", model.read_bytes()):
        return
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch, "models")
        shutil.copytree(models, copy, copy_function=os.symlink, ignore=shutil.ignore_patterns(".git"))
        folder = copy / model.parent.relative_to(models)
        for stand_in in HERE.glob("*.m"):
            shutil.copy(stand_in, folder)
        script = f"addpath /usr/lib/dynare/matlab; dynare('{model.name}', 'nolog', 'nograph', 'nointeractive')"
        settings = os.environ | {"COMPARE_OUT": str(answer), "OPENBLAS_NUM_THREADS": "1"}
        command = ["timeout", "--signal=KILL", "60", "octave-cli", "--quiet", "--eval", script]
        done = subprocess.run(
            command, cwd=folder, env=settings, stdin=subprocess.DEVNULL, capture_output=True, check=False
        )
        # Some models have a script make their data. Dynare's run leaves those for ours.
        for made in folder.glob("*.mat"):
            if not made.is_symlink():
                shutil.copy(made, answer.with_name(f"{answer.name}.made.{made.name}"))
    answer.with_name(answer.name + ".log").write_bytes(done.stdout[-2000:] + done.stderr[:2000])


def ours(model: Path, *arguments: str) -> Any:
    done = subprocess.run(
        [PROGRAM, *arguments, str(model), "--json"], capture_output=True, text=True, timeout=60, check=False
    )
    if done.returncode == 2:
        raise Refused(" ".join(line.strip() for line in done.stderr.splitlines() if re.match(r"error| *-->", line)))
    done.check_returncode()
    return json.loads(done.stdout)


def solution_gap(model: Path, theirs: Any) -> float:
    found = ours(model, "solve", "--horizon", str(HORIZON))
    variables, shocks = ([str(cell[0]) for cell in theirs[key].ravel()] for key in ("variables", "shocks"))
    active = np.diag(theirs["covariance"]) > 0
    factor = np.linalg.cholesky(theirs["covariance"] + 1e-30 * np.diag(~active)) * active
    responses = [theirs["on_shocks"] @ factor]
    for _ in range(HORIZON - 1):
        responses.append(theirs["on_states"] @ responses[-1][theirs["states"].ravel().astype(int) - 1])
    expected = np.array(responses)[:, : len(variables)].transpose(2, 1, 0)
    actual = np.array([[found["irf"][shock][name] for name in variables] for shock in shocks], float)
    scale = np.abs(expected).max(axis=(1, 2), keepdims=True, initial=1e-12)
    return float(np.max(np.abs(actual.reshape(expected.shape) - expected) / scale, initial=0)) / 1e-4


def likelihood_gap(model: Path, theirs: Any) -> float:
    point = ours(model, "eval")["points"][0]
    keys = ["log_likelihood", "log_prior"][: 1 + int(theirs["has_priors"].item())]
    if point["status"] != "ok":
        return np.inf
    return float(max(abs(point[key] - theirs[key].item()) / max(1, abs(theirs[key].item())) for key in keys)) / 1e-6


def is_first_order(model: Path, answer: Path) -> bool:
    """Whether the file estimates, is linear, or asks for order 1 at its first `stoch_simul`."""
    text = re.sub(r"(?s)/\*.*?\*/|(//|%)[^\n]*", "", model.read_text(errors="replace"))
    command = re.search(r"stoch_simul([^;]*);", text)
    estimates = answer.with_name(answer.name + ".likelihood.mat").exists()
    return (
        estimates
        or not command
        or bool(re.search(r"order\s*=\s*1", command[1]) or re.search(r"model\s*\([^)]*linear", text))
    )


def judge(model: Path, answer: Path) -> tuple[str, str] | None:
    checks = [(solution_gap, ".solution.mat"), (likelihood_gap, ".likelihood.mat")]
    paths = [(gap, answer.with_name(answer.name + suffix)) for gap, suffix in checks]
    made = {path: model.with_name(path.name.split(".made.")[1]) for path in answer.parent.glob(f"{answer.name}.made.*")}
    lent = [shutil.copy(path, place) for path, place in made.items() if not place.exists()]
    try:
        gaps = {gap.__name__: gap(model, io.loadmat(path)) for gap, path in paths if path.exists()}
    except Refused as reason:
        return "refused", str(reason)
    except (subprocess.SubprocessError, KeyError, ValueError) as cause:
        return "CRASHED", repr(cause)
    finally:
        for place in lent:
            os.remove(place)
    if not gaps:
        return None
    return ("agrees", "") if all(gap <= 1 for gap in gaps.values()) else ("WRONG", f"in tolerances: {gaps}")


def main() -> None:
    action, models, answers = sys.argv[1], Path(sys.argv[2]).resolve(), Path(sys.argv[3]).resolve()
    answers.mkdir(parents=True, exist_ok=True)
    counts: Counter[str] = Counter()
    for model in sorted(models.rglob("*.mod")):
        name = str(model.relative_to(models))
        answer = answers / name.replace("/", "+")
        if action == "record":
            record(models, model, answer)
        elif verdict := judge(model, answer):
            counts[("first order: " if is_first_order(model, answer) else "higher order: ") + verdict[0]] += 1
            if verdict[1]:
                print(verdict[0], name, verdict[1].replace(f"{models}/", ""), flush=True)
    print(dict(counts))
    sys.exit(any(kind.endswith(("WRONG", "CRASHED")) for kind in counts))


if __name__ == "__main__":
    main()
