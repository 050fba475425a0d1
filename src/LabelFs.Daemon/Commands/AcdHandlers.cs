using LabelFs.Control;
using LabelFs.Linux;
using LabelFs.Policy;
using LabelFs.Store;

namespace LabelFs.Daemon;

/// <summary>The <c>acd</c> commands.</summary>
internal static class AcdHandlers
{
    public static void Map(CommandMap map)
    {
        map.Map(AcdMessages.Get, (call, _) => Get(call));
        map.Map(AcdMessages.Set, (call, request) => WithPairs(call, request, (pairs, state) => Acd.Of(pairs, state.IsDirectory)));
        map.Map(AcdMessages.Add, (call, request) => WithPairs(call, request, (pairs, state) =>
            state.Acd is null ? pairs.AddToPlain(state.Effective) : pairs.AddTo(state.Acd)));
        map.Map(AcdMessages.Replace, (call, request) => WithPairs(call, request, (pairs, state) => pairs.ReplaceIn(state.Effective)));
        map.Map(AcdMessages.Remove, Remove);
        map.Map(AcdMessages.Delete, Delete);
        map.Map(AcdMessages.Release, (call, request) => Change(call, request, state => state.Acd?.Release() ?? Acd.ReleasePlain(state.Plain, state.IsDirectory)));
        map.Map(AcdMessages.Secure, Secure);
        map.Map(AcdMessages.Copy, Copy);
    }

    private static AcdInfo Get(CommandCall call)
    {
        ulong inode = call.OnlyInode();
        return Describe(call, call.Locked(() => Read(call, inode)));
    }

    private static AcdInfo WithPairs(CommandCall call, AcdRequest request, Func<AcdEdit, State, Acd> edit)
    {
        ulong inode = call.OnlyInode();
        bool directory = call.Locked(() => StateOf(call, call.Find(inode)).IsDirectory);
        long? expires = Terms.Expiry(call, request.Expires);
        AcdEdit pairs = AcdEdit.ParsePairs(request.Text, directory, CommandCall.Accounts).Expiring(expires);
        return request.Expires is not null && expires is not null && !pairs.Entries.Any(entry => entry.IsGrant)
            ? throw new InputException("--expires has nothing to end: NONE, $OWNER and $GROUP_MASK never expire")
            : Change(call, request, inode, state => edit(pairs, state), () => ExpiryRules.Choose(call.Subject, expires));
    }

    private static AcdInfo Remove(CommandCall call, AcdRequest request)
    {
        AcdEdit users = AcdEdit.ParseUsers(request.Text, CommandCall.Accounts);
        return Change(call, request, state => users.RemoveFrom(state.Effective));
    }

    private static AcdInfo Copy(CommandCall call, AcdRequest request)
    {
        if (call.Inodes() is not [ulong from, ulong to])
        {
            throw new InputException("a copy takes two files");
        }
        Acd source = call.Locked(() => Read(call, from)).Effective;
        return Change(call, request, to, state => source.CopyFor(state.IsDirectory).ExpiringBy(ExpiryRules.Usual(call.Subject)));
    }

    // The POSIX ACL is the same list in another form, so it goes too.
    private static AcdInfo Delete(CommandCall call, AcdRequest request) =>
        ChangeWithModeBits(call, request, _ => null, state => state.Acd?.ModeBitsAfterDeletion(state.Plain, call.Caller.Now) ?? state.Plain.Minimal);

    // Saving a released file copies its open mode to the backing object, where a later deletion of the ACD would find it.
    private static AcdInfo Secure(CommandCall call, AcdRequest request) => ChangeWithModeBits(
        call,
        request,
        state => state.Acd?.Secure(state.Plain),
        state => state.Acd is { IsReleased: true } acd && acd.Secure(state.Plain) is not null ? acd.ModeBitsAfterDeletion(state.Plain, call.Caller.Now) : state.Plain);

    private static AcdInfo ChangeWithModeBits(CommandCall call, AcdRequest request, Func<State, Acd?> edit, Func<State, PosixAcl> modeBits)
    {
        ulong inode = call.OnlyInode();
        return Describe(call, call.Change(() =>
        {
            Node node = call.Find(inode);
            State before = StateOf(call, node), after = Apply(call, request, node, edit);
            PosixAcl bits = modeBits(before);
            if (request.CheckOnly || bits.Equals(before.Plain))
            {
                return after;
            }
            call.Check(call.Volume.IsReadOnly ? Errno.EROFS : Errno.None);
            if (before.Acd is null)
            {
                call.Volume.Recorder.Append(call.Volume.Recorder.Draft(call.Caller, TrailEvents.Acd, node) with { Detail = "deleted" });
            }
            Place place = call.Volume.Nodes.Tree.Locate(node);
            place.SetMode((node.Mode & ModeBits.All & ~ModeBits.Permissions) | bits.Mode).Check("changing a file's mode");
            (before.Plain.IsExtended ? place.RemoveAttribute(XattrNames.AccessAcl) : Errno.None).Check("removing a POSIX ACL");
            call.Volume.Channel.InvalidateAttributes(node.Id);
            return StateOf(call, node);
        }));
    }

    private static AcdInfo Change(CommandCall call, AcdRequest request, Func<State, Acd?> edit) => Change(call, request, call.OnlyInode(), edit);

    private static AcdInfo Change(CommandCall call, AcdRequest request, ulong inode, Func<State, Acd?> edit, Func<Decision>? term = null) =>
        Describe(call, call.Change(() => Apply(call, request, call.Find(inode), edit, term?.Invoke())));

    private static State Apply(CommandCall call, AcdRequest request, Node node, Func<State, Acd?> edit, Decision? term = null)
    {
        // The right comes first, since an edit's errors tell what the ACD holds. A check leaves its refusal to the real request.
        State state = StateOf(call, node);
        Decision decision = NeedToKnowRules.ChangeAcd(call.Subject, node.Target).And(term ?? Decision.Allow);
        if (request.CheckOnly)
        {
            return decision.Allowed ? state with { Acd = edit(state) } : throw call.Failure(Errno.EACCES, decision);
        }
        call.Require(decision, node);
        call.Enforce(ObjectRules.WithAcd(decision, node.Target, edit(state)), node);
        return state with { Acd = node.Protection.Acd };
    }

    private static State Read(CommandCall call, ulong inode)
    {
        Node node = call.Find(inode);
        call.Enforce(NeedToKnowRules.ReadAcd(call.Subject, node.Target), node);
        return StateOf(call, node);
    }

    // The daemon never sees a FIFO, socket or device opened, so it could not enforce an ACD on one.
    private static State StateOf(CommandCall call, Node node) => node.FileKind is FileKind.File or FileKind.Directory
        ? new State(
            node.Protection.Acd,
            XattrNames.BackingAcl(call.Volume.Nodes.Tree.Locate(node)) ?? PosixAcl.FromMode(call.Volume.Nodes.Tree.Status(node).Mode),
            node.IsDirectory)
        : throw new InputException("only regular files and directories have an ACD; use chmod or setfacl");

    private static AcdInfo Describe(CommandCall call, State state)
    {
        (Acd acd, long now) = (state.Effective, call.Caller.Now);
        return new AcdInfo(
            acd.WithEntries(acd.Entries.Select(entry => entry.HasExpired(now) ? entry with { Modes = AcdModes.None } : entry)).Format(CommandCall.Accounts),
            state.Acd is not null,
            acd.IsReleased,
            [
                .. acd.Entries.Select(entry => new AcdEntryInfo(
                    entry.Who.Format(CommandCall.Accounts), entry.Modes.ToText(), Terms.Moment(entry.Expires), entry.HasExpired(now),
                    acd.MaskedFrom(entry, now) is var masked and not AcdModes.None ? masked.ToText() : null)),
            ]);
    }

    /// <param name="Plain">The backing object's mode bits and POSIX ACL, which count only without an ACD.</param>
    private sealed record State(Acd? Acd, PosixAcl Plain, bool IsDirectory)
    {
        public Acd Effective => Acd ?? Acd.FromPosix(Plain, IsDirectory);
    }
}
