# The part of a standalone file's prelude that finds its Node in the cache, or puts it there, and then puts it on PATH.
# It becomes one line, and words between two @ are filled in. A warm start runs one program, ls.
# It writes nothing to /dev/null, which a bare chroot lacks.

bp_slot=@SLOT@
bp_tools=/usr/bin:/bin:$PATH

# The cache's rule of trust, given a line of `ls -ldn` and the path: this user's or root's, and not writable by others.
bp_trusts() {
  case $1 in [d-]????-??-?*) [ "$2" = 0 ] || [ -O "$3" ] ;; *) false ;; esac
}

bp_has_node() {
  [ -x "$1/$bp_slot/node" ] && [ ! -L "$1" ] || return
  set -- "$1" $(cd "$1" && unset BLOCKSIZE BLOCK_SIZE LS_BLOCK_SIZE TIME_STYLE && PATH=$bp_tools LC_ALL=C exec ls -ldn . $bp_slot $bp_slot/node)
  bp_trusts "$2" "$4" "$1" && bp_trusts "${11}" "${13}" "$1/$bp_slot" && bp_trusts "${20}" "${22}" "$1/$bp_slot/node" && [ "${24}" = @SIZE@ ]
}

bp_stop() {
  echo "$1"
  exit 1
}

bp_make_folder() {
  [ -L "$1" ] && bp_stop "it is a symbolic link"
  mkdir -p -m "$2" "$1" 2>&- || [ -d "$1" ] || bp_stop "it cannot be written to"
  set -- "$1" $(ls -ldn "$1")
  bp_trusts "$2" "$4" "$1" || bp_stop "another user owns it, or can write to it"
}

# Of many starts at once, one unpacks. The others wait while it lives, for a bounded time, and then unpack as well.
bp_wait_for_turn() {
  turns=0
  until (set -C; echo $$ >"$drafts/0-lock") 2>&-; do
    bp_has_node "$1" && exit
    read -r holder 2>&- <"$drafts/0-lock" && { [ "$holder" != $$ ] && kill -0 "$holder" 2>&- || break; }
    [ $((turns += 1)) -gt 300 ] && break
    sleep 0.1 2>&- || { turns=$((turns + 9)) && sleep 1; } || break
  done
  echo $$ >"$drafts/0-lock"
  for old in "$drafts"/*-sh*; do
    holder=${old##*/}
    kill -0 "${holder%%-*}" 2>&- || rm -f "$old"
  done
}

# The entry is a deflate stream, which a header and a trailer make a gzip file. gzip checks its CRC and its length.
bp_inflate() {
  { printf '\037\213\010\000\000\000\000\000\000\003' && tail -c +$((@OFFSET@ + 1)) <"$0" | head -c @LENGTH@ && printf '@TRAILER@'; } 2>&- | gzip -dc
}

# Runs in a subshell, and prints why it fails. A link gives the draft its name, so that no running Node is replaced.
bp_unpack() {
  export PATH="$bp_tools" LC_ALL=C
  umask 077
  bp_make_folder "$1" 700
  bp_make_folder "$1/$bp_slot" 755
  node=$1/$bp_slot/node drafts=$1/$bp_slot/drafts tries=0
  mkdir -p "$drafts" 2>&- && true 2>&- >"$1/$bp_slot/used" || bp_stop "it cannot be written to"
  bp_wait_for_turn "$1"
  until draft=$drafts/$$-sh$tries && (set -C; true >"$draft") 2>&-; do
    [ $((tries += 1)) -gt 99 ] && bp_stop "it cannot be written to, or its disk is full"
  done
  trap 'rm -f "$draft" "$drafts/0-lock"' EXIT
  bp_has_node "$1" && exit
  chmod 755 "$draft"
  [ -x "$draft" ] || bp_stop "it is on a noexec mount"
  bp_inflate 2>&1 >"$draft" && chmod 555 "$draft" || { bp_has_node "$1"; exit; }
  ln "$draft" "$node" 2>&- || bp_has_node "$1" || mv -f "$draft" "$node"
  bp_has_node "$1" || bp_stop "what was written there is not whole"
}

bp_fail() {
  printf 'error: %s [BOOTPACK_%s]\n  %s\n' "$2" "$1" "$3" >&2
  exit 1
}

# A place that was full before, or that PATH cannot name, is left for a second round.
bp_try() {
  bp_node=$1/$bp_slot
  case $bp_round:$1 in first:*:*) bp_left=1; return 1 ;; esac
  bp_has_node "$1" && return
  [ $bp_round = first ] && [ -e "$bp_node/drafts/0-full" ] && bp_left=1 bp_causes="$bp_causes; $1: the disk was full" && return 1
  if bp_cause=$(bp_unpack "$1" 2>&1); then
    bp_cause=$(NODE_OPTIONS= "$bp_node/node" --version 2>&1) && return
    bp_fail BAD_RUNTIME "the Node in $0, which is for @PLATFORM@, does not run here: $(echo $bp_cause)" "Build it for this machine, with --platform."
  fi
  set -f
  bp_cause=$(echo $bp_cause)
  case $bp_cause in
    *gzip*not\ found*) bp_fail NO_CACHE "$0 needs gzip to unpack its Node" "Install gzip." ;;
    *[Ss]pace*|*[Qq]uota*) bp_cause="the disk is full"; true 2>&- >"$bp_node/drafts/0-full" ;;
    *crc*|*invalid*|*unexpected*|*corrupt*) bp_fail DAMAGED_ARCHIVE "$0 is damaged: its Node does not unpack ($bp_cause)" "Copy or build it again." ;;
  esac
  bp_causes="$bp_causes; $1: $bp_cause"
  false
}

# The owner of the folder above could swap the cache.
bp_try_in() {
  case $1 in /*) [ -O "$1" ] || [ -k "$1" ] || return ;; *) return 1 ;; esac
  bp_try "$1/$2"
}

# The places that the launcher has too, so that `boot-pack cache` finds them.
bp_find() {
  bp_round=$1 bp_causes=
  if [ "$BOOTPACK_CACHE" ]; then
    case $BOOTPACK_CACHE in /*) bp_try "${BOOTPACK_CACHE%/}" ;; *) bp_try "$PWD/${BOOTPACK_CACHE%/}" ;; esac && return
    [ "$bp_causes" ] && [ $1 = first ] && printf 'warning: BOOTPACK_CACHE is not used for Node%s [BOOTPACK_CACHE_IGNORED]\n' "$bp_causes" >&2
  fi
  @TRY_USERS_PLACE@ && return
  bp_name=boot-pack-$(PATH=$bp_tools id -u 2>&- || echo user)
  if [ "${TMPDIR:-${TMP:-$TEMP}}" ]; then
    bp_try_in "${TMPDIR:-${TMP:-$TEMP}}" "$bp_name" && return
    case ${TMPDIR:-${TMP:-$TEMP}} in *:*) ;; *) return 1 ;; esac
  fi
  bp_try_in /var/tmp "$bp_name" || bp_try_in /tmp "$bp_name"
}

# All offsets count from the first byte.
read -r bp_first <"$0"
[ "$bp_first" = '#!/bin/sh' ] || bp_fail DAMAGED_ARCHIVE "the first line of $0 was changed, to $bp_first" "Install it as it was built: tell the packaging tool not to rewrite its shebang."

bp_left=
bp_find first || { [ "$bp_left" ] && bp_find second; } || bp_fail NO_CACHE "$0 has no place to unpack its Node$bp_causes" "Set BOOTPACK_CACHE to a folder that only this user can write to, where programs may run."
set +f
true 2>&- >"$bp_node/used"
case $bp_node in *:*) bp_command=$bp_node/node ;; *) bp_command=node; export PATH="$bp_node${PATH:+:$PATH}" ;; esac
