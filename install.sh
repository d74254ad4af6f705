#!/bin/sh
# On the printer's computer: installs Unring's Klipper plugin, its macros and its agent, or takes them out.
set -eu

usage() {
    cat <<'END'
Usage: ./install.sh [OPTION]...

  --uninstall       take everything out again, and put the originals of uploads back
  --pulses          also load pulses into Klipper's input shaper; they stay until --no-pulses
  --no-plugin       do not have Klipper compensate each print as it reads it
  --component       have Moonraker process every upload (--no-component is the default)
  --printer URL     Moonraker's address (default: localhost:7125)
  --config DIR      the folder of moonraker.conf (default: ~/printer_data/config)
  --data DIR        the folder that holds gcodes (default: the one above --config)
  --klipper DIR     Klipper's or Kalico's folder (default: ~/klipper, or else ~/kalico)
  --moonraker DIR   Moonraker's folder (default: ~/moonraker)
  --services DIR    systemd's folder (default: /etc/systemd/system)
  --bin DIR         where to link the unring command (default: /usr/local/bin)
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
klipper=$HOME/klipper
[ -d "$klipper" ] || [ ! -d "$HOME/kalico" ] || klipper=$HOME/kalico
moonraker=$HOME/moonraker
services=/etc/systemd/system
bin=/usr/local/bin
uninstall=false with_plugin=true with_pulses='' with_component=false asks=true

while [ $# -gt 0 ]; do
    case $1 in
        --printer | --config | --data | --klipper | --moonraker | --services | --bin)
            [ $# -gt 1 ] || fail "$1 needs a value. Add --help to see the usage." 2
            case $1 in
                --printer) printer=$2 ;;
                --config) config=$2 ;;
                --data) data=$2 ;;
                --moonraker) moonraker=$2 ;;
                --klipper) klipper=$2 ;;
                --services) services=$2 ;;
                --bin) bin=$2 ;;
            esac
            shift
            ;;
        --uninstall) uninstall=true ;;
        --no-plugin) with_plugin=false ;;
        --pulses) with_pulses=true ;;
        --no-pulses) with_pulses=false ;;
        --component) with_component=true ;;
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
allowed=$data/moonraker.asvc
# Kalico has a folder for plugins; Klipper has only its own extras.
modules=$klipper/klippy/extras
[ ! -f "$klipper/klippy/plugins/__init__.py" ] || modules=$klipper/klippy/plugins
restarts_moonraker=false

if [ -z "$with_pulses" ]; then
    with_pulses=false
    ! grep -qs '^# Written by Unring' "$config/unring-pulses.cfg" || with_pulses=true
fi
plugins=
! $with_plugin || plugins=unring
! $with_pulses || plugins="$plugins unring_pulses"

is_our_unit() { grep -qs '^# Written by install.sh' "$unit"; }
# A link of ours leads to this path under Unring's folder, wherever that was at the time.
is_our_link() { case $(readlink "$1") in /*/"$2") ;; *) false ;; esac; }
is_free() { [ ! -e "$1" ] && [ ! -L "$1" ] || is_our_link "$@"; }

! $uninstall || [ -d "$data/gcodes" ] || fail "There is no folder $data/gcodes. Name the one that holds gcodes with --data."
$uninstall || [ ! -e "$unit" ] || is_our_unit || fail "$unit is your own. Disable it and move it away."
if $with_component && ! $uninstall; then
    [ -w "$components" ] || fail "Cannot write to $components. Name Moonraker's folder with --moonraker."
    [ ! -e "$link" ] || [ -L "$link" ] || fail "$link exists and is not Unring's link. Move it away."
    ! grep -q '^\[unring\]' "$settings" ||
        fail "$settings has an [unring] section of your own. Take it out, or leave out --component."
fi
$uninstall || for name in $plugins; do
    [ -w "$modules" ] || fail "Cannot write to $modules. Name Klipper's folder with --klipper."
    is_free "$modules/$name" "$name" || fail "$modules/$name exists and is not Unring's link. Move it away."
done

unring() { "$node" "$here/dist/unring.js" "$@" --printer "$printer"; }
with_access_to() { if [ -w "$1" ]; then shift && "$@"; else shift && sudo "$@"; fi; }
as_root() { with_access_to "$services" "$@"; }
back_up_settings() { cp -p "$settings" "$settings.$(date +%Y%m%d_%H%M%S).bak"; }

# The size of the shaper's table in this firmware's source. Every version holds five.
most_pulses() {
    most=$(grep -so '} pulses\[[0-9]*' "$klipper/klippy/chelper/kin_shaper.c" | tr -cd 0-9)
    echo $((${most:-5} < 25 ? ${most:-5} : 25))
}

add_plugins() {
    has_old_code=false
    for name in $plugins; do
        [ ! -L "$modules/$name" ] || has_old_code=true
        ln -sfn "$here/plugins/klipper/$name" "$modules/$name"
    done
    set -- --pulses "$(if $with_pulses; then most_pulses; else echo 0; fi)"
    ! $with_plugin || set -- "$@" --plugin
    unring setup --macros-only --yes --profile "$profile" "$@"
    # Klipper's own RESTART does not read a module again.
    ! $has_old_code || as_root systemctl restart klipper ||
        echo "Restart Klipper's service, so that it runs this version of the plugin."
}

is_in_config() {
    grep -Rqs --include='*.cfg' --exclude='printer-[0-9]*_[0-9]*.cfg' "^\[$1\]" "$config"
}

# Klipper halts at a section whose module is missing, so a link stays while the config names it.
remove_unused_plugins() {
    for name in unring unring_pulses; do
        case " $plugins " in *" $name "*) continue ;; esac
        is_in_config "$name" || ! is_our_link "$modules/$name" "$name" || rm "$modules/$name"
    done
}

add_command() {
    if [ -d "$bin" ] && is_free "$bin/unring" dist/unring.js; then
        with_access_to "$bin" ln -sfn "$here/dist/unring.js" "$bin/unring"
    else
        echo "The command is not linked, since $bin is missing or has an unring already."
    fi
}

remove_command() {
    ! is_our_link "$bin/unring" dist/unring.js || with_access_to "$bin" rm "$bin/unring"
}

add_component() {
    ln -sfn "$here/plugins/moonraker/unring.py" "$link"
    # An earlier run's file may hold the owner's options, so only our two lines are renewed.
    options=$(grep -sv -e '^\[unring\]' -e '^profile:' -e '^command:' "$section" || true)
    printf '[unring]\nprofile: %s\ncommand: "%s" "%s"\n%s\n' "$profile" "$node" "$here/dist/unring.js" "$options" >"$section"
    if ! grep -qF "$include" "$settings"; then
        back_up_settings
        sed -i --follow-symlinks "1i $include" "$settings"
    fi
    restarts_moonraker=true
}

remove_component() {
    [ -e "$section" ] || return 0
    back_up_settings
    sed -i --follow-symlinks '/^\[include unring-moonraker\.conf\]/d' "$settings"
    rm "$section"
    [ ! -L "$link" ] || rm "$link"
    restarts_moonraker=true
}

restore_uploads() { python3 -B "$here/plugins/moonraker/restore_uploads.py" "$data" "$@"; }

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
    # Mainsail and Fluidd can then show and restart it. Moonraker's own list ends without a line feed.
    if [ -w "$allowed" ] && ! grep -qx unring-agent "$allowed"; then
        [ -z "$(tail -c 1 "$allowed")" ] || echo >>"$allowed"
        echo unring-agent >>"$allowed"
        restarts_moonraker=true
    fi
}

remove_agent() {
    [ ! -w "$allowed" ] || sed -i --follow-symlinks '/^unring-agent$/d' "$allowed"
    is_our_unit || return 0
    as_root systemctl disable --now unring-agent
    as_root rm "$unit"
    as_root systemctl daemon-reload
    rm -f "$here/agent.env"
}

if $uninstall; then
    echo "This takes out Unring's plugins, its macros, its Moonraker component and its agent."
    echo "Processed files are not safe without the macros, so each is replaced by its original or moved to $data/unring."
else
    echo "This adds Unring's macros to printer.cfg, and its agent as a service."
    ! $with_plugin || echo 'Klipper will then compensate each print as it reads it.'
    ! $with_pulses || echo "Pulses will take the place of Klipper's input shaper."
    if $with_component; then
        echo 'Moonraker will process each file that you upload.'
    elif [ -e "$section" ]; then
        echo 'Moonraker will no longer process uploads, and each that it processed is replaced by its original.'
    fi
fi
echo 'Klipper and Moonraker restart, which turns the heaters and motors off.'
if $asks; then
    printf 'Go ahead? [y/N] '
    read -r answer || answer=
    case $answer in [yY] | [yY]es) ;; *) fail 'Nothing was changed.' ;; esac
fi

# In each branch, setup comes before all but the links, because it refuses a printer that is busy.
if $uninstall; then
    unring setup --undo --yes
    plugins=
    remove_unused_plugins
    remove_command
    remove_agent
    remove_component
    ! $restarts_moonraker || as_root systemctl restart moonraker
    restore_uploads --all ||
        fail 'Some processed files may remain. Do not print them: delete them, or put the fault right and run this again.'
    echo "Unring is uninstalled. Your profile stays in $config/unring."
    echo "If you gave your slicer Unring's line, take that out too."
    if [ -L "$config/unring.cfg" ] || is_in_config unring_pulses; then
        echo "Keep $here for now: Klipper still loads Unring's pulses or macros, and would halt without them."
        echo "To take those out too, run $here/plugins/klipper/install.sh --uninstall and do as it says."
    elif is_in_config unring; then
        echo "Keep $here for now: Klipper would halt without it. Take [unring] out of your config, and run this again."
    else
        echo "You can delete $here."
    fi
else
    add_plugins
    remove_unused_plugins
    add_command
    if $with_component; then add_component; else remove_component; fi
    add_agent
    ! $restarts_moonraker || as_root systemctl restart moonraker
    as_root systemctl restart unring-agent
    $with_component || restore_uploads || echo 'Some uploads stay processed. They print as they did before.'
    echo "Unring is installed, and runs from $here."
    if [ -e "$profile" ]; then
        echo "Your profile stays in use. Print as you always have."
    else
        echo 'Now press UNRING_CALIBRATE in Mainsail or Fluidd. Until then, prints run as sliced.'
    fi
fi
