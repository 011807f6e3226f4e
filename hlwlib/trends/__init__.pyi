from ._data import load as load
from ._data import read_inputs as read_inputs
from ._posterior import Posterior as Posterior
from ._posterior import sample as sample
from ._variants import Variant as Variant
from ._variants import variant as variant
