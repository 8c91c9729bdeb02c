"""A VapourSynth filter: `clip = broadcastcs.vapoursynth.convert(clip, to="bt709")`."""

from broadcastcs.hosts.vapoursynth import convert

__all__ = ["convert"]
