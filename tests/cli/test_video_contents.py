"""What a video holds beside its frames. FFmpeg's own programs make the clips and judge them."""

import json
import shlex
import subprocess
from pathlib import Path

import numpy as np
import pytest

from tests.cli.readers import distance

PICTURE = "-f lavfi -i testsrc2=s=96x64:r=25:d={0}"
SOUND = "-f lavfi -i sine=r=48000:d={0}"
HALF_CLEAR = "-vf format=rgba,colorchannelmixer=aa=0.5"


def ffmpeg(line, program="ffmpeg"):
    done = subprocess.run([program, "-v", "error", *shlex.split(line)], capture_output=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def make_clip(line, seconds=1, sound=True):
    """Encode a test pattern and a tone. `line` has FFmpeg's output options and the file's name."""
    ffmpeg(f"{PICTURE} {SOUND if sound else ''} ".format(seconds) + line)


def probe(path):
    """What ffprobe says of the last stream of each type, and of the file."""
    found = json.loads(
        ffmpeg(f"-of json -count_frames -show_streams -show_format {path}", "ffprobe")
    )
    return {stream["codec_type"]: stream for stream in found["streams"]} | {"file": found["format"]}


def shown(path, options=""):
    """The frames as a player shows them, in RGBA."""
    raw = ffmpeg(f"{options} -i {path} -fps_mode passthrough -f rawvideo -pix_fmt rgba -")
    return np.frombuffer(raw, np.uint8).reshape(-1, 64, 96, 4)


def seconds_of_sound(path):
    return len(ffmpeg(f"-i {path} -f s16le -ac 1 -ar 48000 -")) / 96000


@pytest.mark.parametrize("out", ["out.ts", "out.mp4", "out.mov", "out.avi", "out.webm", "out.mkv"])
@pytest.mark.parametrize(
    "source", ["-c:v libvpx-vp9 -c:a libvorbis in.webm", "-c:v libx264 -c:a pcm_s16le in.mov"]
)
def test_every_stream_decodes_in_every_container(cli, source, out):
    make_clip(source)
    assert cli.run(f"equalize {source.split()[-1]} {out}").exit_code == 0
    found = probe(out)
    assert (found.keys(), found["video"]["nb_read_frames"]) == ({"video", "audio", "file"}, "25")
    assert seconds_of_sound(out) == pytest.approx(1, abs=0.06)


@pytest.mark.parametrize("out", ["out.mov", "out.mp4", "out.mkv"])
def test_a_timecode_is_kept(cli, out):
    make_clip("-timecode 01:02:03:04 in.mov")
    cli(f"equalize in.mov {out}")
    tags = {key.lower(): value for key, value in probe(out)["video"]["tags"].items()}
    assert tags["timecode"] == "01:02:03:04"


@pytest.mark.parametrize("out", ["out.ts", "out.mp4", "out.webm", "out.avi"])
@pytest.mark.parametrize("step", [0, 1, 500], ids=["restarting", "running on", "leaping"])
def test_joined_segments_play_one_after_another(cli, step, out):
    flags = "-c:v libx264 -c:a aac -mpegts_flags +initial_discontinuity"
    for number in range(3):
        make_clip(f"{flags} -output_ts_offset {10 + step * number} {number}.ts")
    Path("in.ts").write_bytes(b"".join(Path(f"{number}.ts").read_bytes() for number in range(3)))
    cli(f"equalize in.ts {out}", note="that became" if out in ("out.webm", "out.avi") else None)
    found = probe(out)
    assert found["video"]["nb_read_frames"] == "75"
    assert float(found["file"]["duration"]) == pytest.approx(3, abs=0.1)
    assert seconds_of_sound(out) == pytest.approx(3, abs=0.1)


@pytest.mark.parametrize("out", ["out.mp4", "out.mkv", "out.avi"])
@pytest.mark.parametrize("start", [3600, 95442], ids=["late", "wrapping"])
def test_a_broadcast_begins_at_zero(cli, start, out):
    make_clip(f"-c:v mpeg2video -c:a mp2 -output_ts_offset {start} -f mpegts in.m2ts")
    assert cli.run(f"equalize in.m2ts {out}").exit_code == 0
    found = probe(out)
    assert found["video"]["nb_read_frames"] == "25"
    assert float(found["file"]["duration"]) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(("codec", "name"), [("truehd -strict -2", "a.mkv"), ("mp2", "a.ts")])
def test_sound_is_copied_exactly(cli, codec, name):
    make_clip(f"-c:v libx264 -c:a {codec} {name}")
    cli(f"equalize {name} out/")
    before, after = (ffmpeg(f"-i {path} -vn -c copy -f md5 -") for path in (name, f"out/{name}"))
    assert before == after


def test_sound_that_begins_late_stays_in_step_or_is_named(cli):
    ffmpeg(f"{PICTURE} -itsoffset 0.5 {SOUND} -c:a flac in.mkv".format(1))
    cli("equalize in.mkv out.mkv")
    assert float(probe("out.mkv")["audio"]["start_time"]) == pytest.approx(0.5, abs=0.01)
    cli("equalize in.mkv out.avi", note="sound moved by -0.50 s")


def test_a_cover_stays_a_cover_and_a_second_picture_is_named(cli, rgb):
    make_clip("plain.mp4")
    ffmpeg("-i plain.mp4 -i rgb.png -map 0 -map 1 -c copy -disposition:v:1 attached_pic a.mp4")
    for old, new in [("a.mp4", "b.mkv"), ("b.mkv", "c.mkv"), ("c.mkv", "d.mp4")]:
        cli(f"equalize {old} {new}")
        assert probe(new)["video"]["disposition"]["attached_pic"]  # the last of its kind
    cli("equalize a.mp4 out.mov", note="lacks its cover picture")
    ffmpeg("-i plain.mp4 -map 0:v -map 0 -c copy two.mp4")
    cli("equalize two.mp4 out.mp4", note="Stream 1 was copied")


def test_a_color_matrix_is_kept_or_named(cli):
    make_clip("-pix_fmt yuvj420p -colorspace bt709 in.mp4", sound=False)
    cli("equalize in.mp4 out.mkv")
    assert probe("out.mkv")["video"]["color_space"] == "bt709"
    cli("equalize in.mp4 out.avi", note="lacks its color matrix")


@pytest.mark.parametrize("suffix", ["mpg", "flv", "wmv", "ogv"])
def test_an_older_container_is_read(cli, suffix):
    make_clip(f"-ar 44100 in.{suffix}")
    assert cli.run(f"equalize in.{suffix} out/").exit_code == 0
    assert len(shown("out/in.mkv")) == 25
    assert seconds_of_sound("out/in.mkv") == pytest.approx(1, abs=0.06)


def test_sound_that_was_trimmed_away_stays_cut(cli):
    make_clip("-c:v libx264 -g 100 -c:a aac whole.mp4", seconds=3)
    ffmpeg("-ss 2 -i whole.mp4 -c copy in.mp4")
    cli("equalize in.mp4 out.mkv")
    assert probe("out.mkv")["video"]["nb_read_frames"] == "25"
    assert seconds_of_sound("out.mkv") == pytest.approx(1, abs=0.06)


@pytest.mark.parametrize("out", ["out.avi", "out.mp4", "out.mkv"])
def test_a_full_range_shows_as_it_did(cli, out):
    make_clip("-vf format=gray,format=yuvj420p -c:v mjpeg -q:v 1 in.avi", sound=False)
    cli(f"equalize in.avi {out} --strength 0")
    assert distance(shown(out), shown("in.avi")) < 2


@pytest.mark.parametrize("out", ["out.mkv", "out.mov", "out.mp4"])
def test_pixels_keep_their_shape(cli, out):
    make_clip("-vf setsar=32/27 -c:v ffv1 in.mkv", sound=False)
    cli(f"equalize in.mkv {out}")
    assert probe(out)["video"]["sample_aspect_ratio"] == "32:27"


@pytest.mark.parametrize("first", ["tff", "bff"])
def test_interlaced_frames_keep_their_order_of_fields(cli, first):
    make_clip(f"-vf setfield={first} -flags +ildct+ilme -c:v libx264 in.mp4", sound=False)
    cli("equalize in.mp4 out.mp4")
    line = "-of csv=p=0 -show_entries frame=interlaced_frame,top_field_first out.mp4"
    assert ffmpeg(line, "ffprobe").startswith(b"1,1" if first == "tff" else b"1,0")
    cli("equalize in.mp4 out.webm", note="lacks its interlacing")


def test_vp9_keeps_its_alpha(cli):
    make_clip(f"{HALF_CLEAR} -pix_fmt yuva420p -c:v libvpx-vp9 in.webm", seconds=0.2, sound=False)
    cli("equalize in.webm out.webm")
    assert distance(shown("out.webm", "-c:v libvpx-vp9")[..., 3], 128) < 2
    cli("equalize in.webm out.mp4 --codec libx264", note="lacks its transparency")


def test_prores_4444_keeps_its_profile_and_alpha(cli):
    make_clip(
        f"{HALF_CLEAR} -c:v prores_ks -profile:v 4444 -pix_fmt yuva444p10 in.mov",
        seconds=0.2,
        sound=False,
    )
    cli("equalize in.mov out.mov", note="to yuva444p10le")
    assert probe("out.mov")["video"]["profile"] == "4444"
    assert distance(shown("out.mov")[..., 3], 128) < 2


@pytest.mark.parametrize("key", ["location", "com.apple.quicktime.location.ISO6709"])
def test_a_phones_clip_keeps_its_place_and_date_with_no_note(cli, key):
    tags = {key: "+48.8577+002.2950/", "creation_time": "2024-05-06T07:08:09.000000Z"}
    flags = " ".join(f"-metadata {name}={value}" for name, value in tags.items())
    make_clip(f"{flags} {'-movflags use_metadata_tags' if '.' in key else ''} in.mov")
    cli("equalize in.mov out.mov")
    before, after = (probe(name)["file"]["tags"] for name in ("in.mov", "out.mov"))
    assert [after[name] for name in tags] == [before[name] for name in tags]
    cli("equalize in.mov out.avi", note="tag location")


def test_a_tag_that_is_not_utf_8_is_kept(cli):
    make_clip("-metadata title=cafX in.avi")
    Path("in.avi").write_bytes(Path("in.avi").read_bytes().replace(b"cafX", b"caf\xe9"))
    cli("equalize in.avi out.mkv")
    assert ffmpeg("-show_entries format_tags=title -of csv=p=0 out.mkv", "ffprobe")[:3] == b"caf"


@pytest.mark.parametrize(
    "name", ["in.y4m", "in.wmv", "in.flv", "in.ogv", "-c:v mpeg2video in.mxf", "-f mp4 in"]
)
def test_a_clip_is_known_by_its_content_and_refused_if_it_is_cut(cli, name):
    make_clip(name, sound=False)
    path = Path(name.split()[-1]).rename("clip")
    assert cli.run("equalize clip out.mkv").exit_code == 0
    assert probe("out.mkv")["video"]["nb_read_frames"] == "25"
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 3 + 41])
    assert "truncated" in cli.refuses("equalize clip cut.mkv")


def test_the_tags_of_3gpp_are_kept(cli):
    make_clip("-c:v libx264 -metadata title=Fjörd -metadata author=A in.3g2", sound=False)
    cli("equalize in.3g2 out.mkv")
    tags = {key.lower(): value for key, value in probe("out.mkv")["file"]["tags"].items()}
    assert (tags["title"], tags["author"]) == ("Fjörd", "A")
    cli("equalize in.3g2 out.mp4", note="lacks its tag author.")


@pytest.mark.parametrize("out", ["out.webm", "out.mkv", "out.mp4"])
def test_pixel_shape_primaries_and_chroma_siting_are_kept(cli, out):
    described = "-color_primaries smpte432 -chroma_sample_location topleft -metadata:s:v title=T"
    make_clip(f"-vf setsar=32/27 {described} -c:v libx264 in.mp4", 0.2, sound=False)
    cli(f"equalize in.mp4 {out}")
    cli(f"equalize {out} again.webm")
    for found in probe(out)["video"], probe("again.webm")["video"]:
        facts = found["sample_aspect_ratio"], found["color_primaries"], found["chroma_location"]
        assert facts == ("32:27", "smpte432", "topleft")
        assert not found["tags"].get("title", "").endswith(" ")


def test_a_clean_aperture_is_named(cli):
    make_clip("-c:v v210 in.mov", 0.1, sound=False)
    cli("equalize in.mov whole.mkv")
    data = Path("in.mov").read_bytes()
    Path("in.mov").write_bytes(data.replace(b"clap" + (96).to_bytes(4), b"clap" + (88).to_bytes(4)))
    cli("equalize in.mov out.mkv", note="lacks its crop (clean aperture).")


@pytest.mark.parametrize("layout", ["3.0", "quad"])
def test_sound_keeps_its_speakers_or_that_is_named(cli, layout):
    make_clip(f"-af aformat=channel_layouts={layout} -c:v libx264 -c:a pcm_s16le in.mov", 0.3)
    cli("equalize in.mov out.webm", note="became libopus")
    assert probe("out.webm")["audio"]["channel_layout"] == layout
    cli("equalize in.mov out.mkv", note="lacks its speaker layout")


def test_a_clip_gives_the_same_frames_wherever_it_comes_in_a_folder(cli):
    Path("in").mkdir()
    make_clip("-vf noise=alls=9:allf=t,scale=200:120 -c:v libx264 in/0.mp4", 2, sound=False)
    for name in "12":
        Path(f"in/{name}.mp4").write_bytes(Path("in/0.mp4").read_bytes())
    cli("equalize in out")
    assert len({ffmpeg(f"-i out/{name}.mp4 -f md5 -") for name in "012"}) == 1
