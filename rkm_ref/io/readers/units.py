"""The units of samples, as files state them."""

import re


def unit_of_ratio(output: str | None, input: str | None) -> str | None:
    """The unit of H, such as mV/V or (m/s²)/N, if both signals have one."""
    if not output or not input:
        return None
    return "/".join(f"({unit})" if re.search(r"[/ *·]", unit) else unit for unit in (output, input))
