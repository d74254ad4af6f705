#!/bin/sh
# Links Unring's pulse plugin and macros into Klipper or Kalico, or takes the links out again.
set -eu

usage() {
    cat <<'END'
Usage: install.sh [--klipper DIR] [--config DIR] [--macros-only] [--uninstall]

  --klipper DIR   Klipper's or Kalico's folder (default: ~/klipper, or else ~/kalico)
  --config DIR    the folder of printer.cfg (default: ~/printer_data/config)
  --macros-only   only unring.cfg, without the pulse plugin
  --uninstall     remove the links

It makes or removes two links, edits no file, and is safe to run again.
END
}

fail() {
    printf 'install.sh: %s\n' "$1" >&2
    exit "${2:-1}"
}

here=$(dirname "$(readlink -f "$0")")
klipper=$HOME/klipper
[ -d "$klipper" ] || [ ! -d "$HOME/kalico" ] || klipper=$HOME/kalico
config=$HOME/printer_data/config
with_plugin=true
uninstall=false

while [ $# -gt 0 ]; do
    case $1 in
        --klipper | --config)
            [ $# -gt 1 ] || fail "$1 needs a folder. Add --help to see the usage." 2
            if [ "$1" = --klipper ]; then klipper=$2; else config=$2; fi
            shift
            ;;
        --macros-only) with_plugin=false ;;
        --uninstall) uninstall=true ;;
        -h | --help) usage && exit 0 ;;
        *) fail "$1 is not an option. Add --help to see the usage." 2 ;;
    esac
    shift
done

[ -d "$config" ] || fail "There is no folder $config. Name the folder of printer.cfg with --config."
set -- "$config/unring.cfg"
# "unring setup" leaves a copy of the macros, and keeps that up to date itself.
with_macros=true
if [ ! -L "$1" ] && grep -qs '^\[gcode_macro _UNRING\]' "$1"; then
    printf "Left %s, which is a copy of Unring's macros\n" "$1"
    with_macros=false
    shift
fi
if $with_plugin; then
    [ -d "$klipper/klippy/extras" ] || fail "$klipper is not Klipper or Kalico. Name its folder with --klipper."
    # Kalico has a folder for plugins; Klipper has only its own extras.
    modules=$klipper/klippy/extras
    [ ! -f "$klipper/klippy/plugins/__init__.py" ] || modules=$klipper/klippy/plugins
    set -- "$@" "$modules/unring_pulses"
fi

# A link of ours leads to something of its own name, wherever Unring was at the time.
is_our_link() {
    [ -L "$1" ] && [ "$(basename "$(readlink "$1")")" = "$(basename "$1")" ]
}

# Everything is checked first, so that a refusal changes nothing.
for link; do
    [ -w "$(dirname "$link")" ] || fail "Cannot write to $(dirname "$link"). Run this as the user who owns it."
    if $uninstall; then continue; fi
    [ -e "$here/$(basename "$link")" ] || fail "$here has no $(basename "$link"). Copy the whole of plugins/klipper."
    if [ -e "$link" ] || [ -L "$link" ]; then
        is_our_link "$link" || fail "$link exists and is not Unring's link. Move it away and run this again."
    fi
done

for link; do
    if ! $uninstall; then
        ln -sfn "$here/$(basename "$link")" "$link"
        printf 'Linked %s\n' "$link"
    elif is_our_link "$link"; then
        rm "$link"
        printf 'Removed %s\n' "$link"
    elif [ -e "$link" ]; then
        printf "Left %s, which is not Unring's link\n" "$link"
    fi
done

if $uninstall; then
    if $with_macros; then
        echo 'Take [include unring.cfg] out of printer.cfg, or Klipper will not start.'
        echo 'Delete your processed files: without the macros, cancelling one leaves the input shaper off.'
    fi
    if $with_plugin; then echo 'Take out the [unring_pulses] section, or Klipper will not start.'; fi
else
    if $with_macros; then echo 'For processed files, add [include unring.cfg] to printer.cfg.'; fi
    if $with_plugin; then echo 'For the pulses, add the section that "unring pulses" prints.'; fi
fi
echo 'Then restart Klipper when it is not printing: sudo systemctl restart klipper'
