"""Which pages have colour. They are painted to tell, as a grey page may come in any colour space."""

import math
import time
from collections.abc import Sequence

import numpy as np

from printrender.engine import progress
from printrender.engine.geometry import Box, Matrix
from printrender.engine.reader import Reader

_PIXELS = 600_000  # About 80 dpi on A4, where a coloured hairline still shows.
_LONGEST = 8000
_NEUTRAL = 12  # Between a pixel's channels. CMYK's black is 4 from neutral, and JPEG adds its noise.
_STRAY = 3  # Pixels


def coloured(reader: Reader, indexes: Sequence[int], seconds: float) -> list[bool]:
    """For as many of the pages as there is processor time for."""
    deadline, found = time.process_time() + seconds, []
    for index in indexes:
        found.append(_has_colour(reader, index))
        reader.rest()
        progress.page_done()
        if time.process_time() > deadline:
            break
    return found


def _has_colour(reader: Reader, index: int) -> bool:
    width, height = reader.size(index)
    scale = min(math.sqrt(_PIXELS / (width * height)), _LONGEST / max(width, height))
    page = np.full((max(1, round(height * scale)), max(1, round(width * scale))), 0xFFFFFFFF, np.uint32)
    reader.paint(index, page, Matrix(a=scale, d=scale), Box(0, 0, *page.shape[::-1]))
    red, green, blue, _ = page[page != 0xFFFFFFFF].view(np.uint8).reshape(-1, 4).T
    spread = np.maximum(np.maximum(red, green), blue) - np.minimum(np.minimum(red, green), blue)
    return int(np.count_nonzero(spread > _NEUTRAL)) > _STRAY
