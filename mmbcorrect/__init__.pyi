from .errors import MmbError as MmbError
from .spectra.kinds import Camera as Camera
from .spectra.kinds import Illuminant as Illuminant
from .spectra.kinds import Observer as Observer
from .spectra.kinds import Reflectances as Reflectances
