"""Audio, by output track: `plan`, then `decoder`, `timeline`, `resampler` and `encoder`."""
