"""The kinds `sdls` and `correlation`: the nearest matrix under linear constraints and bounds on its spectrum."""
