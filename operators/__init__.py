"""The operators: options, a poll, a call into scene/, and a report."""

from . import (
    adding,
    cutting,
    designing,
    exporting,
    fan,
    frames,
    lighting,
    measuring,
    placing,
    probing,
    refreshing,
    studying,
)

CLASSES = [
    value
    for module in (
        adding,
        cutting,
        designing,
        exporting,
        fan,
        frames,
        lighting,
        measuring,
        placing,
        probing,
        refreshing,
        studying,
    )
    for name, value in vars(module).items()
    if name.startswith("CONECAST_OT_")
]
