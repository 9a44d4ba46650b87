"""Prints what ArviZ makes of a draws file, as JSON, and saves copies in its own way."""

import json
import sys

import arviz

draws = arviz.from_netcdf(sys.argv[1])  # type: ignore[no-untyped-call]
table = arviz.summary(draws, round_to="none")
print(
    json.dumps(
        {
            "sizes": dict(draws.posterior.sizes),
            "statistics": {name: str(values.dtype) for name, values in draws.sample_stats.items()},
            "summary": table.to_dict(),
        }
    )
)
draws.to_netcdf(sys.argv[2])
draws.posterior["psi"] = draws.posterior["psi"].transpose("draw", "chain")
draws.posterior["both"] = draws.posterior[["kappa", "rho_g"]].to_array("which")
draws.to_netcdf(f"turned-{sys.argv[2]}")
