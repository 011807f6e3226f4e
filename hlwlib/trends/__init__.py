"""r* as a common trend: the VARs of Del Negro, Giannone, Giannoni and Tambalotti.

>>> from hlwlib import trends
>>> posterior = trends.sample(trends.load("us"), "safety_liquidity")
>>> posterior.quantiles("rstar")
"""

import lazy_loader

# The names are listed in __init__.pyi, where editors see them, and load on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
