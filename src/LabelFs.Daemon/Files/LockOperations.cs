using LabelFs.Fuse;
using LabelFs.Linux;
using LabelFs.Policy;

namespace LabelFs.Daemon;

/// <summary>The files on which some flock(2) waits, and the last interrupts that found nothing to end.</summary>
internal sealed class WaitingLocks
{
    public HashSet<FileLocks> Files { get; } = [];

    public Queue<RequestId> EarlyInterrupts { get; } = new();
}

/// <summary>flock(2), which the daemon serves because an ACD governs exclusive locks. The kernel keeps fcntl locks itself.</summary>
internal sealed class LockOperations(Volume volume, FuseRequest request, Caller caller, WaitingLocks waiting) : FileOperations(volume, request, caller)
{
    private const int InterruptsKept = 256;

    public Errno Lock()
    {
        LockArguments arguments = Request.Body.Read<LockArguments>();
        Handle handle = Volume.Flows[arguments.Handle];
        Node node = handle.Flow.Node;
        if (arguments.Kind == LockKind.Exclusive && ObjectRules.Discretion(Subject, node.Target, AcdModes.Lock) is { Allowed: false } refusal)
        {
            return Volume.Enforcer.Refuse(Caller, node, refusal);
        }
        FileLocks locks = node.Open!.Locks ??= new FileLocks(Volume.Channel);
        if (locks.TryTake(handle, arguments.Kind))
        {
            return Errno.None;
        }
        if (Request.Header.Opcode == Opcode.SetLock)
        {
            return Errno.EAGAIN;
        }
        if (waiting.EarlyInterrupts.Contains(Request.Header.Id))
        {
            return Errno.EINTR;
        }
        locks.Wait(handle, arguments.Kind, Request.Header.Id);
        waiting.Files.RemoveWhere(file => !file.HasWaiters);
        waiting.Files.Add(locks);
        Request.WantsReply = false;
        return Errno.None;
    }

    public Errno Interrupt()
    {
        RequestId interrupted = Request.Body.Read<RequestId>();
        if (!waiting.Files.Any(file => file.Interrupt(interrupted)))
        {
            // Another worker may be about to make it wait.
            waiting.EarlyInterrupts.Enqueue(interrupted);
            if (waiting.EarlyInterrupts.Count > InterruptsKept)
            {
                waiting.EarlyInterrupts.Dequeue();
            }
        }
        return Errno.None;
    }
}
