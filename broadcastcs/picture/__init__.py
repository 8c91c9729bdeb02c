"""Immutable descriptions of pictures, the frame type, and the step that guesses."""

# The names that other folders use most.
from broadcastcs.picture.description import Aperture as Aperture
from broadcastcs.picture.description import Description as Description
from broadcastcs.picture.description import Layout as Layout
from broadcastcs.picture.description import Model as Model
from broadcastcs.picture.description import Range as Range
from broadcastcs.picture.description import Scan as Scan
from broadcastcs.picture.description import Siting as Siting
from broadcastcs.picture.description import Storage as Storage
from broadcastcs.picture.description import check_size as check_size
from broadcastcs.picture.frame import BufferPool as BufferPool
from broadcastcs.picture.frame import Bytes as Bytes
from broadcastcs.picture.frame import Frame as Frame
from broadcastcs.picture.frame import Plane as Plane
from broadcastcs.picture.guess import usual_sar as usual_sar
from broadcastcs.picture.hdr import StaticHdr as StaticHdr
from broadcastcs.picture.notices import Notice as Notice
from broadcastcs.picture.notices import NoticeLog as NoticeLog
from broadcastcs.picture.notices import Notify as Notify
from broadcastcs.picture.notices import listed as listed
from broadcastcs.picture.resolve import Finding as Finding
from broadcastcs.picture.resolve import Overrides as Overrides
from broadcastcs.picture.resolve import same_meaning as same_meaning
from broadcastcs.picture.tags import SourceTags as SourceTags
from broadcastcs.picture.tags import Tags as Tags
from broadcastcs.picture.window import Window as Window
