"""Play a video beside its equalized copy: python docs/examples/player.py [FILE or CAMERA INDEX]

Keys: n and p switch the method, a toggles tiles, s smoothing, l locks the curve, q quits.
It needs an OpenCV with windows, such as the one of the `opencv` extra.
"""

import sys

import histeq
from histeq import cv2

METHODS = ["enhance", *histeq.methods()]


def play(source):
    capture = cv2.VideoCapture(int(source) if source.isdecimal() else source)
    if not capture.isOpened():
        sys.exit(f"Cannot open {source}.")
    equalizer, adaptive = cv2.createEqualizer(METHODS[0]), False
    smoothing = equalizer.getSmoothing()
    delay = round(1000 / min(max(capture.get(cv2.CAP_PROP_FPS), 5), 240))

    while (frame := capture.read()[1]) is not None:
        result = equalizer.apply(frame)
        states = {
            "tiles": adaptive,
            "smoothed": equalizer.getSmoothing(),
            "locked": equalizer.getLocked(),
        }
        label = ", ".join([equalizer.getMethod(), *(name for name, on in states.items() if on)])
        cv2.putText(result, label, (12, 32), cv2.FONT_HERSHEY_SIMPLEX, 0.9, (0, 220, 255), 2)
        cv2.imshow("histeq", cv2.hconcat([frame, result]))

        key = chr(cv2.waitKey(delay) & 0xFF)
        if key in "np":
            index = METHODS.index(equalizer.getMethod()) + (1 if key == "n" else -1)
            method = METHODS[index % len(METHODS)]
            adaptive &= method != "enhance"  # which has tiles of its own
            equalizer.setMethod(method, adaptive=adaptive)
        elif key == "a" and equalizer.getMethod() != "enhance":
            adaptive = not adaptive
            equalizer.setOptions(adaptive=adaptive)
        elif key == "s":
            equalizer.setSmoothing(smoothing - equalizer.getSmoothing())
        elif key == "l":
            equalizer.setLocked(not equalizer.getLocked())
        elif key == "q":
            break
    capture.release()


if __name__ == "__main__":
    play(sys.argv[1] if sys.argv[1:] else "0")
