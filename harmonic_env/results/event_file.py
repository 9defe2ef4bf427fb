"""TensorBoard event files, written without TensorFlow and without a background thread."""

import json
import os
import textwrap
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from harmonic_env._files import naming_failures
from harmonic_env._warnings import warn_caller

if TYPE_CHECKING:
    from tensorboard.summary.writer.record_writer import RecordWriter

_BUCKETS = 30


@contextmanager
def _unless_tensorboard_has_changed() -> Iterator[None]:
    """TensorBoard documents none of the modules used here, so any release of it may move them."""
    try:
        yield
    except ImportError:
        warn_caller(
            "this release of TensorBoard lacks a module that harmonic-env writes with, so its page "
            "will show little or nothing. The exact results are saved as usual"
        )


class EventFile:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._writer: RecordWriter | None = None
        self._open()

    @_unless_tensorboard_has_changed()
    def _open(self) -> None:
        from tensorboard.summary.writer.record_writer import RecordWriter

        # TensorBoard reads a folder's files in the order of their names.
        seconds, nanoseconds = divmod(time.time_ns(), 10**9)
        name = f"events.out.tfevents.{seconds}.{nanoseconds:09}.{os.getpid()}"
        # Unbuffered, so that TensorBoard sees each event at once.
        self._writer = RecordWriter((self._folder / name).open("xb", buffering=0))
        self._write(file_version="brain.Event:2")

    @_unless_tensorboard_has_changed()
    def scalars(self, steps: ArrayLike, curves: Mapping[str, ArrayLike]) -> None:
        """One event a step for all tags, since each event costs a checksum in pure Python."""
        from tensorboard.compat.proto.summary_pb2 import Summary

        summary = Summary(value=[Summary.Value(tag=tag) for tag in curves])
        slots = list(summary.value)
        with np.errstate(over="ignore"):
            rows = np.array(list(curves.values()), dtype=np.float32).T.tolist()
        for step, row in zip(np.asarray(steps).tolist(), rows, strict=True):
            for slot, value in zip(slots, row, strict=True):
                slot.simple_value = value
            self._write(step=step, summary=summary)

    @_unless_tensorboard_has_changed()
    def histograms(self, tag: str, steps: ArrayLike, samples: NDArray[np.float64]) -> None:
        """One histogram a step, from a row of `samples`."""
        from tensorboard.compat.proto.summary_pb2 import HistogramProto, Summary

        for step, values in zip(np.asarray(steps).tolist(), samples, strict=True):
            if not np.isfinite(values).all():
                continue
            # Edges of our own, since NumPy refuses to cut a range of a few ulps.
            edges = np.linspace(values.min(), values.max(), _BUCKETS + 1)[1:]
            histogram = HistogramProto(
                min=values.min(),
                max=values.max(),
                num=len(values),
                sum=values.sum(),
                bucket_limit=edges,
                bucket=np.bincount(edges[:-1].searchsorted(values), minlength=_BUCKETS),
            )
            self._write(step=step, summary=Summary(value=[Summary.Value(tag=tag, histo=histogram)]))

    @_unless_tensorboard_has_changed()
    def config(self, config: Mapping[str, object], hparams: Mapping[str, str | float]) -> None:
        from tensorboard.plugins.hparams.summary_v2 import hparams_pb
        from tensorboard.plugins.text.summary_v2 import text_pb

        # The page renders Markdown; indented text stays as it is.
        text = textwrap.indent(json.dumps(config, indent=2), "    ")
        self._write(summary=text_pb("config", text))
        self._write(summary=hparams_pb(dict(hparams), trial_id=self._folder.name))

    @_unless_tensorboard_has_changed()
    def image(self, tag: str, png: bytes, step: int) -> None:
        from tensorboard.compat.proto.summary_pb2 import Summary

        width, height = int.from_bytes(png[16:20]), int.from_bytes(png[20:24])
        image = Summary.Image(width=width, height=height, colorspace=4, encoded_image_string=png)
        self._write(step=step, summary=Summary(value=[Summary.Value(tag=tag, image=image)]))

    def close(self) -> None:
        if self._writer is not None:
            self._writer.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _write(self, **fields: object) -> None:
        from tensorboard.compat.proto.event_pb2 import Event

        if self._writer is None:
            return
        with naming_failures(self._folder):
            self._writer.write(Event(wall_time=time.time(), **fields).SerializeToString())
