"""Gate-level quantum circuits for the Vlasov simulation of cosmic neutrinos.

"The paper" is Miyamoto et al., Phys. Rev. Research 6, 013200 (2024), arXiv:2310.01832.
The names in `__init__.pyi`, and the blocks in `vlasov_circuits.blocks`, are the public API. Every other
module is internal. Each name is imported on first use, so that commands start quickly.
"""

import lazy_loader

from vlasov_circuits import display as _display
from vlasov_circuits.version import __version__ as __version__

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

_display.as_svg = lambda subject: __getattr__("draw")(subject)._repr_svg_()
