from cv2.typing import *  # noqa: F403
