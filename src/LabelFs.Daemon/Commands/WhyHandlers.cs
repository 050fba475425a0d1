using LabelFs.Control;
using LabelFs.Linux;
using LabelFs.Policy;

namespace LabelFs.Daemon;

/// <summary><c>why</c> and <c>trace</c>.</summary>
internal static class WhyHandlers
{
    private const int LongestName = 255;

    public static void Map(CommandMap map)
    {
        map.Map(WhyMessages.Why, Why);
        map.Map(WhyMessages.Trace, (call, _) => Tracer.Trace(call));
    }

    private static Explanation Why(CommandCall call, WhyRequest request)
    {
        string? operation = request.Operation?.ToLowerInvariant() switch { "list" => "read", "stat" => "see", var other => other };
        if (operation is not null && !WhyMessages.Operations.Contains(operation))
        {
            throw new InputException($"unknown operation {Spelling.Quote(operation)}: {Spelling.Hint(operation, WhyMessages.Operations)}");
        }
        Caller who = Asked(call, request);
        if (call.Peer.Files.Count == 0)
        {
            (Explainer explainer, LastRefusals.Refusal? last) = call.Locked(() => (new Explainer(call, who), call.Volume.Recorder.Refusals.Of(who.Job)));
            return explainer.Past(last);
        }

        ulong inode = call.OnlyInode();
        byte[]? entry = request.Entry is null ? null : FileText.Unescape(request.Entry);
        if (entry is { Length: 0 or > LongestName } || entry.AsSpan().ContainsAny("/\0"u8) || (entry is not null && BytePath.Copy(entry).IsDots))
        {
            throw new InputException($"{Spelling.Quote(request.Entry!)} is not the name of a file");
        }
        (Explainer words, Answer answer) = call.Locked(() => (new Explainer(call, who), Ask(call, who, call.Visible(inode), entry, request.GoesOn, operation)));
        return words.Present(answer.Operation, answer.Finding, answer.Path);
    }

    // The user as the file operations would meet them, and so without the privileges that hold only in commands.
    private static Caller Asked(CommandCall call, WhyRequest request)
    {
        uint uid = call.UserNamed(request.User);
        bool isCaller = uid == call.Caller.Uid;
        uint[]? groups = request.Groups?.Split(',').Select(CommandCall.Accounts.ParseGroup).ToArray() ?? (isCaller ? null : HostAccounts.GroupsOf(uid));
        var who = new Caller(call.Volume);
        who.Begin("why", uid, groups is null ? call.Peer.Gid : groups.FirstOrDefault(uint.MaxValue), call.Peer.Pid, groups ?? call.Peer.Groups);
        call.Locked(() =>
        {
            call.Require(JobRules.Inspect(call.Subject, uid));
            who.Job = isCaller ? call.Caller.Job : call.Volume.Jobs.Standing(uid);
        });
        return who;
    }

    private static Answer Ask(CommandCall call, Caller who, Node? start, byte[]? entry, bool goesOn, string? asked)
    {
        NodeTable nodes = call.Volume.Nodes;
        var rehearsal = new Rehearsal(call, who);
        string operation = asked ?? "read";
        if (start is null || (entry is not null && !start.IsDirectory))
        {
            return new Answer(operation, null, []);
        }

        // The caller has got this far, whatever the way from the top allows.
        Finding? barred = who.Job == call.Caller.Job ? null : rehearsal.Approach(start);
        if (entry is null)
        {
            return Of(start, start.FirstName?.Parent, nodes.PathOf(start).ToArray());
        }

        // No answer may depend on a name that the caller could not have looked up.
        BytePath name = BytePath.Copy(entry);
        byte[] path = nodes.PathOf(start, name).ToArray();
        barred ??= rehearsal.Pass(start);
        if (new Rehearsal(call, call.Caller).Pass(start) is { } own)
        {
            return new Answer(operation, barred ?? throw call.Failure(Errno.EACCES, own.Decision), goesOn ? [] : path);
        }
        Node? found = nodes.Resolve(start, name, out _);
        found?.Holds += 1;
        try
        {
            return found is null || !ObjectRules.See(call.Subject, found.Target).Allowed
                    ? new Answer(operation, operation == "create" && !goesOn ? barred ?? rehearsal.Create(start, who.Job.Vacated.Find(start, name)) : null, path)
                : goesOn ? new Answer(operation, barred ?? rehearsal.Pass(found), [])
                : Of(found, start, path);
        }
        finally
        {
            found?.Holds -= 1;
            nodes.Release(found);
        }

        Answer Of(Node node, Node? directory, byte[] full)
        {
            // Whoever asks about the file that they were just refused means that operation.
            operation = asked ?? (call.Volume.Recorder.Refusals.Of(who.Job) is { } last && last.Finding.Path.SequenceEqual(full) ? OperationOf(last) : "read");
            return new Answer(operation, barred ?? rehearsal.Try(operation, node, directory, full), full);
        }
    }

    private static string OperationOf(LastRefusals.Refusal refusal) => refusal.Operation switch
    {
        "unlink" or "rmdir" => "delete",
        "create" or "mkdir" or "mknod" or "symlink" => "create",
        "write" or "fallocate" or "copy_file_range" => "write",
        "open" or "setattr" when refusal.Finding is { Obstacle: null, Decision: var refused }
            && (refused.Rule is Rule.ObjectCeiling or Rule.WriteIntegrity or Rule.LowerReader || refused.Wanted.HasFlag(AcdModes.Write)) => "write",
        _ => "read",
    };

    /// <param name="Finding">Null for an object that is absent.</param>
    /// <param name="Path">Of the object that was asked about, where the daemon knows it.</param>
    private sealed record Answer(string Operation, Finding? Finding, byte[] Path);
}
