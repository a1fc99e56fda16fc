"""A study from CVXPY: rebalance on each of 60 days, by the 120 days before it. The days are solved as one job."""

import cvxpy as cp
import numpy as np
from farkas.cvxpy import Farkas

WINDOW, ASSETS = 120, 10
random = np.random.default_rng(0)
history = random.normal(0.04, 1, (WINDOW + 60, ASSETS)) + random.normal(0, 0.5, (WINDOW + 60, 1))  # in percent

weights, mean, root = cp.Variable(ASSETS), cp.Parameter(ASSETS), cp.Parameter((ASSETS, ASSETS))
utility = mean @ weights - cp.sum_squares(root @ weights)
problem = cp.Problem(cp.Maximize(utility), [cp.sum(weights) == 1, weights >= 0, weights <= 0.25])

windows = [history[day - WINDOW : day] for day in range(WINDOW, len(history))]
days = [{mean: window.mean(axis=0), root: np.linalg.cholesky(np.cov(window.T)).T} for window in windows]
held = np.array([weights.value for _ in Farkas().study(problem, days)])

earned = (held * history[WINDOW:]).sum(axis=1)
print(f"{len(held)} days: a mean return of {earned.mean():.3f}% a day, with a deviation of {earned.std():.3f}%")
