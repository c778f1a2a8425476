#!/busybox sh
# shellcheck shell=dash
# The guest's first process. Its root is the host's, read-only, under a layer of memory that takes
# all writes. /start, written for each boot, mounts the writable folders and runs the agent.
set -e
/busybox mkdir -p /bin /proc /host /changes /guest
/busybox mount -t proc proc /proc
/busybox --install -s /bin
export PATH=/bin

for module in /*.ko; do
    case $module in
        *hwsim*) insmod "$module" radios=0 ;;
        # An optional module, such as a checksum for another CPU, may refuse to load.
        *) insmod "$module" || true ;;
    esac
done

share() {
    mkdir -p "$2"
    mount -t 9p -o "trans=virtio,version=9p2000.L,msize=512000,$3" "$1" "$2"
}

share host /host ro,cache=loose
mount -t tmpfs tmpfs /changes
mkdir /changes/upper /changes/work
mount -t overlay -o lowerdir=/host,upperdir=/changes/upper,workdir=/changes/work overlay /guest
mount -t proc proc /guest/proc
mount -t sysfs sysfs /guest/sys
mount -t devtmpfs devtmpfs /guest/dev
mkdir /guest/dev/pts /guest/dev/shm
mount -t devpts devpts /guest/dev/pts
mount -t tmpfs tmpfs /guest/dev/shm
ln -s /proc/self/fd /guest/dev/fd
ln -s fd/0 /guest/dev/stdin
ln -s fd/1 /guest/dev/stdout
ln -s fd/2 /guest/dev/stderr
# The host's locks and sockets mean nothing here, but users keep files in two folders beside them.
mount -t tmpfs tmpfs /guest/run
for folder in /run/media /run/user; do
    if [ -d "/host$folder" ]; then
        mkdir "/guest$folder"
        mount -o bind "/host$folder" "/guest$folder"
    fi
done
cp /busybox /guest/dev/busybox
hostname guest
ip link set lo up

# shellcheck source=/dev/null
. /start
