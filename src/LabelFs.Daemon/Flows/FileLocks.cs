using LabelFs.Fuse;
using LabelFs.Linux;

namespace LabelFs.Daemon;

/// <summary>The flock(2) locks of one file. A request that must wait is kept here, so that it holds no worker.</summary>
internal sealed class FileLocks(FuseChannel channel)
{
    private readonly List<(HandleId Handle, LockKind Kind)> _held = [];
    private readonly List<(HandleId Handle, LockKind Kind, RequestId Request)> _waiting = [];

    public bool TryTake(Handle handle, LockKind kind)
    {
        if (_held.Contains((handle.Id, kind)))
        {
            return true;
        }

        // As in the kernel, a lock that is converted is given up first.
        _held.RemoveAll(held => held.Handle == handle.Id);
        bool taken = kind == LockKind.Unlocked || Grant(handle.Id, kind);
        WakeWaiters();
        return taken;
    }

    public void Wait(Handle handle, LockKind kind, RequestId request) => _waiting.Add((handle.Id, kind, request));

    public bool Interrupt(RequestId request)
    {
        if (_waiting.RemoveAll(waiter => waiter.Request == request) == 0)
        {
            return false;
        }
        channel.Answer(request, Errno.EINTR);
        return true;
    }

    public void Drop(Handle handle) => TryTake(handle, LockKind.Unlocked);

    public bool HasWaiters => _waiting.Count > 0;

    private bool Grant(HandleId handle, LockKind kind)
    {
        if (_held.Exists(held => held.Handle != handle && (kind == LockKind.Exclusive || held.Kind == LockKind.Exclusive)))
        {
            return false;
        }
        _held.Add((handle, kind));
        return true;
    }

    private void WakeWaiters() => _waiting.RemoveAll(waiter =>
    {
        bool granted = Grant(waiter.Handle, waiter.Kind);
        if (granted)
        {
            channel.Answer(waiter.Request, Errno.None);
        }
        return granted;
    });
}
