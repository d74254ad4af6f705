#!/bin/sh
# On the printer's computer: installs Unring's macros, its Moonraker component and its agent, or takes them out.
set -eu

usage() {
    cat <<'END'
Usage: ./install.sh [OPTION]...

  --uninstall       take everything out again, and put the originals of uploads back
  --no-component    do not have Moonraker process every upload
  --printer URL     Moonraker's address (default: localhost:7125)
  --config DIR      the folder of moonraker.conf (default: ~/printer_data/config)
  --data DIR        the folder that holds gcodes (default: the one above --config)
  --moonraker DIR   Moonraker's folder (default: ~/moonraker)
  --services DIR    systemd's folder (default: /etc/systemd/system)
  -y, --yes         do not ask

Run it as the user who runs Klipper. It backs up what it edits, and is safe to run again.
If Moonraker needs an API key, put it in MOONRAKER_API_KEY.
END
}

fail() {
    printf 'install.sh: %s\n' "$1" >&2
    exit "${2:-1}"
}

here=$(dirname "$(readlink -f "$0")")
printer=localhost:7125
config=$HOME/printer_data/config
data=
moonraker=$HOME/moonraker
services=/etc/systemd/system
uninstall=false with_component=true asks=true

while [ $# -gt 0 ]; do
    case $1 in
        --printer | --config | --data | --moonraker | --services)
            [ $# -gt 1 ] || fail "$1 needs a value. Add --help to see the usage." 2
            case $1 in
                --printer) printer=$2 ;;
                --config) config=$2 ;;
                --data) data=$2 ;;
                --moonraker) moonraker=$2 ;;
                --services) services=$2 ;;
            esac
            shift
            ;;
        --uninstall) uninstall=true ;;
        --no-component) with_component=false ;;
        -y | --yes) asks=false ;;
        -h | --help) usage && exit 0 ;;
        *) fail "$1 is not an option. Add --help to see the usage." 2 ;;
    esac
    shift
done

# Everything is checked first, so that a refusal changes nothing.
[ -z "${SUDO_USER:-}" ] || [ "$(id -u)" != 0 ] || fail 'Run this without sudo. It uses sudo where it must.'
node=$(command -v node) || fail 'Node 18 or later is needed. On Debian 12 or later: sudo apt install nodejs'
[ "$("$node" -p 'const [major, minor] = process.versions.node.split("."); 1000 * major + +minor')" -ge 18017 ] ||
    fail "$node is older than Node 18.17. Update it."
[ -f "$here/dist/unring.js" ] || fail "$here is not built. Use the archive, or run npm ci there."
[ -w "$config/moonraker.conf" ] || fail "Cannot write $config/moonraker.conf. Name its folder with --config."
{ command -v systemctl >/dev/null && [ -d "$services" ]; } ||
    fail 'This computer has no systemd. Run "unring setup" from another computer instead.'
data=${data:-$(cd "$config/.." && pwd)}
config=$(readlink -f "$config")
case $here$config$node$printer in
    *[!\ A-Za-z0-9/._:@+~,=[\]-]*) fail "A service file cannot hold the characters in $here, $config, $node or $printer." ;;
esac

settings=$config/moonraker.conf
profile=$config/unring/profile.json
unit=$services/unring-agent.service
components=$moonraker/moonraker/components
link=$components/unring.py
include='[include unring-moonraker.conf]'
section=$config/unring-moonraker.conf

is_our_unit() { grep -qs '^# Written by install.sh' "$unit"; }

! $uninstall || [ -d "$data/gcodes" ] || fail "There is no folder $data/gcodes. Name the one that holds gcodes with --data."
$uninstall || [ ! -e "$unit" ] || is_our_unit || fail "$unit is your own. Disable it and move it away."
if $with_component && ! $uninstall; then
    [ -w "$components" ] || fail "Cannot write to $components. Name Moonraker's folder with --moonraker."
    [ ! -e "$link" ] || [ -L "$link" ] || fail "$link exists and is not Unring's link. Move it away."
    ! grep -q '^\[unring\]' "$settings" ||
        fail "$settings has an [unring] section of your own. Take it out, or add --no-component."
fi

unring() { "$node" "$here/dist/unring.js" "$@" --printer "$printer"; }
as_root() { if [ -w "$services" ]; then "$@"; else sudo "$@"; fi; }
back_up_settings() { cp -p "$settings" "$settings.$(date +%Y%m%d_%H%M%S).bak"; }

add_component() {
    ln -sfn "$here/plugins/moonraker/unring.py" "$link"
    # An earlier run's file may hold the owner's options, so only our two lines are renewed.
    options=$(grep -sv -e '^\[unring\]' -e '^profile:' -e '^command:' "$section" || true)
    printf '[unring]\nprofile: %s\ncommand: "%s" "%s"\n%s\n' "$profile" "$node" "$here/dist/unring.js" "$options" >"$section"
    if ! grep -qF "$include" "$settings"; then
        back_up_settings
        sed -i --follow-symlinks "1i $include" "$settings"
    fi
    as_root systemctl restart moonraker
}

remove_component() {
    [ -e "$section" ] || return 0
    back_up_settings
    sed -i --follow-symlinks '/^\[include unring-moonraker\.conf\]/d' "$settings"
    rm "$section"
    [ ! -L "$link" ] || rm "$link"
    as_root systemctl restart moonraker
}

add_agent() {
    # The key may not be in the service file, which everyone can read.
    (umask 077 && printf 'MOONRAKER_API_KEY=%s\n' "${MOONRAKER_API_KEY:-}" >"$here/agent.env")
    as_root tee "$unit" >/dev/null <<END
# Written by install.sh, which replaces it when it is run again.
[Unit]
Description=Unring agent
After=moonraker.service

[Service]
User=$(id -un)
EnvironmentFile=-$here/agent.env
ExecStart="$node" "$here/dist/unring.js" agent --profile "$profile" --printer "$printer"
Nice=5
Restart=always
RestartSec=10

[Install]
WantedBy=multi-user.target
END
    as_root systemctl daemon-reload
    as_root systemctl enable unring-agent
    as_root systemctl restart unring-agent
}

remove_agent() {
    is_our_unit || return 0
    as_root systemctl disable --now unring-agent
    as_root rm "$unit"
    as_root systemctl daemon-reload
    rm -f "$here/agent.env"
}

# plugins/klipper/install.sh links the pulses and the macros, and Klipper halts if a link leads nowhere.
klipper_needs_folder() {
    [ -L "$config/unring.cfg" ] ||
        grep -Rqs --include='*.cfg' --exclude='printer-[0-9]*_[0-9]*.cfg' '^\[unring_pulses\]' "$config"
}

if $uninstall; then
    echo "This takes out Unring's macros, its Moonraker component and its agent."
    echo "Processed files are not safe without the macros, so each is replaced by its original or moved to $data/unring."
else
    echo "This adds Unring's macros to printer.cfg, and its agent as a service."
    ! $with_component || echo 'Moonraker will then process each file that you upload.'
fi
echo 'Klipper and Moonraker restart, which turns the heaters and motors off.'
if $asks; then
    printf 'Go ahead? [y/N] '
    read -r answer || answer=
    case $answer in [yY] | [yY]es) ;; *) fail 'Nothing was changed.' ;; esac
fi

# Both of these come first, because they refuse a printer that is busy.
if $uninstall; then
    unring setup --undo --yes
    remove_agent
    remove_component
    python3 -B "$here/plugins/moonraker/restore_uploads.py" "$data" ||
        fail 'Some processed files may remain. Do not print them: delete them, or put the fault right and run this again.'
    echo "Unring is uninstalled. Your profile stays in $config/unring."
    echo "If you gave your slicer Unring's line, take that out too."
    if klipper_needs_folder; then
        echo "Keep $here for now: Klipper still loads Unring's pulses or macros, and would halt without them."
        echo "To take those out too, run $here/plugins/klipper/install.sh --uninstall and do as it says."
    else
        echo "You can delete $here."
    fi
else
    unring setup --macros-only --yes
    if $with_component; then add_component; else remove_component; fi
    add_agent
    echo "Unring is installed, and runs from $here. Now press UNRING_CALIBRATE in Mainsail or Fluidd."
fi
