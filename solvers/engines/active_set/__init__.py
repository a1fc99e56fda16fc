"""The active-set method, which starts a `qp` from the bounds that held in a similar one."""
