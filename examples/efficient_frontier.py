"""A study: the efficient frontier of 50 assets, as one job with a scenario for each appetite for risk."""

import farkas
import numpy as np

random = np.random.default_rng(0)
loadings = random.normal(0.1, 0.05, (50, 3))
covariance = loadings @ loadings.T + np.diag(random.uniform(0.01, 0.05, 50))
returns = random.uniform(0.02, 0.12, 50)

least_risk = {"kind": "qp", "P": covariance, "c": np.zeros(50), "A": np.ones((1, 50)), "row_lower": 1, "row_upper": 1}
appetites = [{"name": f"{appetite:.3g}", "c": -appetite * returns} for appetite in np.geomspace(0.01, 10, 100)]

with farkas.Client() as client:
    study = client.submit(least_risk, scenarios=appetites, keep=["x"])
    portfolios = np.array([scenario.result.solution["x"] for scenario in study.scenarios()])

for weights in portfolios[::20]:
    print(f"return {returns @ weights:.1%} at a volatility of {np.sqrt(weights @ covariance @ weights):.1%}")
