using LabelFs.Control;
using LabelFs.Linux;
using LabelFs.Policy;
using LabelFs.Store;

namespace LabelFs.Daemon;

/// <summary><c>lockword</c>, <c>unlock</c> and <c>lock</c>. Hashing runs outside the gate, so each decides before it and again after it.</summary>
internal sealed class LockwordHandlers
{
    private readonly GuessThrottle _throttle = new(TimeProvider.System);

    public static void Map(CommandMap map)
    {
        var handlers = new LockwordHandlers();
        map.Map(LockwordMessages.Set, Set);
        map.Map(LockwordMessages.Clear, handlers.Clear);
        map.Map(LockwordMessages.Unlock, handlers.Unlock);
        map.Map(LockwordMessages.Lock, (call, _) => Lock(call));
    }

    private static LockwordInfo Set(CommandCall call, LockwordRequest request)
    {
        ulong inode = call.OnlyInode();
        long? expires = Terms.Expiry(call, request.Term);
        Decision Decide(Node node) => NeedToKnowRules.SetLockword(call.Subject, node.Target).And(ExpiryRules.Choose(call.Subject, expires));
        LockwordInfo before = WithFile(call, inode, node => call.Require(Decide(node), node));
        if (request.Word is not { } word)
        {
            return before;
        }
        if (word.Length is 0 or > LockwordMessages.MaxWordBytes)
        {
            throw new InputException(word.Length == 0 ? "the lockword is empty" : $"the lockword is longer than {LockwordMessages.MaxWordBytes} bytes");
        }
        var lockword = new Lockword(LockwordHash.Create(word, call.Peer.Gone), expires);
        return Finished(call, WithFile(call, inode, node => Replace(call, node, Decide(node), lockword)));
    }

    private LockwordInfo Clear(CommandCall call, LockwordRequest request)
    {
        ulong inode = call.OnlyInode();
        Lockword? given = request.Word is { } word ? Verify(call, inode, word) : null;
        return Finished(call, WithFile(call, inode, node =>
        {
            Decision decision = NeedToKnowRules.ClearLockword(call.Subject, node.Target, gaveWord: given == LockwordOf(node));
            if (decision.Rule != Rule.Lockword || given is not null)
            {
                Replace(call, node, decision, null);
            }
        }));
    }

    private LockwordInfo Unlock(CommandCall call, LockwordRequest request)
    {
        ulong inode = call.OnlyInode();
        long? seconds = Terms.Seconds(request.Term);
        if (request.Word is not { } word)
        {
            return WithFile(call, inode, node => MayGuess(call, node));
        }
        Lockword given = Verify(call, inode, word);
        return WithFile(call, inode, node =>
        {
            call.Require(MayGuess(call, node) == given ? Decision.Allow : Decision.Refuse("the lockword has just been changed"), node);
            call.Check(call.Volume.Recorder.Note(call.Caller, Record(call, node, seconds is null ? "unlocked" : $"unlocked for {seconds} s")));
            call.Caller.Job.Grants[given.Hash] = DateTimeOffset.UtcNow.ToUnixTimeSeconds() + seconds ?? long.MaxValue;
        });
    }

    private static LockwordInfo Lock(CommandCall call) => WithFile(call, call.OnlyInode(), node =>
    {
        if (call.Caller.Job.Grants.Remove(LockwordOf(node).Hash))
        {
            _ = call.Volume.Recorder.Note(call.Caller, Record(call, node, "locked"));
        }
    });

    /// <summary>Returns the lockword that the word matches.</summary>
    private Lockword Verify(CommandCall call, ulong inode, byte[] word)
    {
        Lockword lockword = call.Locked(() => MayGuess(call, File(call, inode)));
        if (!_throttle.Guess(call.Caller.Uid, () => LockwordHash.Matches(lockword.Hash, word, call.Peer.Gone), out TimeSpan wait))
        {
            call.Locked(() => call.Require(Decision.Refuse(GuessThrottle.Refusal(wait) ?? "wrong lockword"), call.Find(inode)));
        }
        return lockword;
    }

    private static Lockword MayGuess(CommandCall call, Node node)
    {
        call.Require(NeedToKnowRules.Guess(call.Subject, node.Target), node);
        return LockwordOf(node);
    }

    private static void Replace(CommandCall call, Node node, in Decision decision, Lockword? next)
    {
        Lockword? old = node.Protection.Lockword;
        call.Enforce(decision with { Result = (decision.Result ?? node.Protection) with { Lockword = next } }, node);
        foreach (Job job in old is null ? [] : call.Volume.Jobs.All)
        {
            job.Grants.Remove(old!.Hash);
        }
    }

    private static LockwordInfo WithFile(CommandCall call, ulong inode, Action<Node> act) => call.Locked(() =>
    {
        Node node = File(call, inode);
        act(node);
        Lockword? lockword = node.Protection.Lockword;
        bool unlocked = lockword is not null && ObjectRules.Unlocked(call.Subject, node.Target).Allowed;
        return new LockwordInfo(lockword is not null, Terms.Moment(lockword?.Expires), unlocked, unlocked ? Terms.Moment(call.Caller.Job.Grants[lockword!.Hash]) : null);
    });

    private static LockwordInfo Finished(CommandCall call, LockwordInfo info)
    {
        call.Finish();
        return info;
    }

    private static Node File(CommandCall call, ulong inode) =>
        call.Find(inode) is { FileKind: FileKind.File } node ? node : throw new InputException("only regular files have a lockword");

    private static Lockword LockwordOf(Node node) => node.Protection.Lockword ?? throw new ControlException(ControlFailure.Failed, "the file has no lockword");

    private static TrailRecord Record(CommandCall call, Node node, string detail) =>
        call.Volume.Recorder.Draft(call.Caller, TrailEvents.Lockword, node) with { Detail = detail };
}
