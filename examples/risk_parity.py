"""Risk parity through CVXPY: a portfolio in which every asset adds the same share of the risk.

At the minimum of ½xᵀΣx − Σ log xᵢ, each xᵢ·(Σx)ᵢ is 1. The logarithms become exponential cones.
"""

import cvxpy as cp
import numpy as np
from farkas.cvxpy import Farkas

assets = ["equities", "bonds", "property", "gold"]
volatilities = np.array([0.20, 0.05, 0.14, 0.16])
correlations = np.array([[1, 0.1, 0.6, 0], [0.1, 1, 0.2, 0.3], [0.6, 0.2, 1, 0.1], [0, 0.3, 0.1, 1]])
covariance = correlations * np.outer(volatilities, volatilities)

x = cp.Variable(len(assets))
problem = cp.Problem(cp.Minimize(cp.quad_form(x, covariance) / 2 - cp.sum(cp.log(x))))
problem.solve(solver=Farkas())

weights = x.value / x.value.sum()
risk_shares = weights * (covariance @ weights) / (weights @ covariance @ weights)
print(problem.status)
for asset, weight, share in zip(assets, weights, risk_shares, strict=True):
    print(f"{asset}: {weight:.1%} of the money, and {share:.1%} of the risk")
