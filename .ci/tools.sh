# shellcheck shell=bash
# Installs what a script needs, if it is missing. Source it from the root of the repository.
# Everything but Debian's packages goes under target/tools.

tools=$PWD/target/tools
export PATH=$tools/venv/bin:$tools/bin:$tools/node/node_modules/.bin:$PATH:/usr/sbin

need_debian() {
  local package missing=() as_root=()
  for package in "$@"; do
    [ "$(dpkg-query -W -f '${db:Status-Status}' "$package" 2> /dev/null)" = installed ] ||
      missing+=("$package")
  done
  [ ${#missing[@]} -gt 0 ] || return 0
  [ "$(id -u)" = 0 ] || as_root=(sudo)
  "${as_root[@]}" apt-get update -qq
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${missing[@]}" > /dev/null
}

need_python() {
  need_debian python3-venv
  [ -x "$tools/venv/bin/pip" ] || python3 -m venv "$tools/venv"
  "$tools/venv/bin/pip" install --quiet --disable-pip-version-check "$@"
}

# Takes the command, and then the arguments of `cargo install`. A debug build is quicker to make.
need_crate() {
  command -v "$1" > /dev/null || cargo install --quiet --locked --debug --root "$tools" "${@:2}"
}

# Installs the packages of tests/package.json, and Node itself where there is none.
need_node() {
  command -v npm > /dev/null || need_debian nodejs npm
  mkdir -p "$tools/node"
  cp tests/package.json tests/eslint.config.mjs "$tools/node"
  npm install --prefix "$tools/node" --silent --no-audit --no-fund --ignore-scripts
}

need_java() {
  command -v javac > /dev/null || need_debian default-jdk-headless
  command -v mvn > /dev/null || need_debian maven
}

need_rust_components() {
  if ! cargo clippy --version > /dev/null 2>&1 || ! cargo fmt --version > /dev/null 2>&1; then
    rustup component add clippy rustfmt
  fi
}

# Takes a command and a version, and installs the conda-forge package of that name.
need_conda() {
  local name=$1 version=$2
  if command -v "$name" > /dev/null; then
    return 0
  fi
  if ! command -v micromamba > /dev/null; then
    echo "$name was not found; install $name $version, or micromamba, which can fetch it" >&2
    return 1
  fi
  mkdir -p "$tools/bin"
  micromamba create --yes --quiet --prefix "$tools/conda/$name" \
    --override-channels --channel conda-forge "$name=$version"
  ln -sf "../conda/$name/bin/$name" "$tools/bin/$name"
}

need_cargo_deny() {
  need_conda cargo-deny 0.19.0
}
