"""The motion-compensated deinterlacer. docs/deinterlacing.md gives the method."""
