"""The built-in policies: each module here is one, under the module's name.

A module defines `place(q, network)`, which returns the caching probabilities c. One that starts from random points
also takes the keywords `starts`, `seed` and `n_jobs`. One that can certify its result also defines
`upper_bound(q, network, c)`.
"""
