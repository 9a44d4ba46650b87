"""Prints the microseconds and the name of statsmodels' fastest filter that gives a system's known likelihood."""

import json
import sys
import timeit
from pathlib import Path

import numpy as np
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

FORMS = {
    "conventional": {},
    "univariate": {"filter_univariate": True},
    "Chandrasekhar": {"filter_chandrasekhar": True},
    "univariate Chandrasekhar": {"filter_univariate": True, "filter_chandrasekhar": True},
}


def main() -> None:
    system = {name: np.array(value) for name, value in json.loads(Path(sys.argv[1]).read_text()).items()}
    states, times = len(system["noise"]), []
    for name, options in FORMS.items():
        model = KalmanFilter(k_endog=len(system["observed"]), k_states=states, k_posdef=states)
        model.bind(system["data"])
        model["design"], model["obs_intercept"] = np.eye(states)[system["observed"]], system["mean"]
        model["obs_cov"], model["transition"] = system["error"], system["transition"]
        model["selection"], model["state_cov"] = np.eye(states), system["noise"]
        # It is given the stationary covariance, which dsgefit's time includes.
        model.initialize_known(np.zeros(states), system["stationary"])
        model.set_filter_method(**options)
        if abs(model.loglike() / system["log_likelihood"] - 1) < 1e-6:
            count, seconds = timeit.Timer(model.loglike).autorange()
            times.append((1e6 * seconds / count, name))
    print(*min(times))


if __name__ == "__main__":
    main()
