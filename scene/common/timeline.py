"""Move through frames, and come back with nothing lost."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

import bpy

from .animation import animated_blocks, animated_values, put_back
from .scratch import no_handlers
from .simulations import first_simulated_frame


@contextmanager
def restoring_frame() -> Iterator[None]:
    """Put back the frame, and the changes that have no keyframe."""
    scene = bpy.context.scene
    values = [(block, animated_values(block)) for block in animated_blocks().values()]
    frame, subframe = scene.frame_current, scene.frame_subframe
    try:
        yield
    finally:
        # An undo may have taken the scene away meanwhile.
        with suppress(ReferenceError):
            if (scene.frame_current, scene.frame_subframe) != (frame, subframe):
                scene.frame_set(frame, subframe=subframe)
        for block, own in values:
            put_back(block, own)


def played(frames: Sequence[int]) -> Iterator[bool]:
    """Go to these rising frames, and through all that a simulation needs. True at each of them."""
    scene, start, wanted = bpy.context.scene, first_simulated_frame(), set(frames)
    # The current frame alone is taken as it is, with the changes that have no keyframe yet.
    if wanted == {scene.frame_current + scene.frame_subframe}:
        yield True
        return
    for frame in sorted(wanted.union(() if start is None else range(start, frames[-1]))):
        scene.frame_set(frame)
        yield frame in wanted


def play_again() -> None:
    """From where simulations start, up to the current frame."""
    scene = bpy.context.scene
    frames = range(first_simulated_frame() or 0, scene.frame_current)
    with no_handlers(), restoring_frame():
        for frame in frames:
            scene.frame_set(frame)
