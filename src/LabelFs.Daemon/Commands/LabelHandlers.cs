using LabelFs.Control;
using LabelFs.Linux;
using LabelFs.Policy;

namespace LabelFs.Daemon;

/// <summary><c>label get</c>, <c>label set</c> and <c>ls</c>.</summary>
internal static class LabelHandlers
{
    private const int LongestReason = 1000;
    private const long ProgressMilliseconds = 200;

    public static void Map(CommandMap map)
    {
        map.Map(LabelMessages.Get, (call, _) => Describe(call, LabelRange.All));
        map.Map(LabelMessages.List, (call, request) =>
        {
            LabelRange range = request.Level is null ? LabelRange.All : call.Policy.Labels.ParseRange(request.Level);
            return Describe(call, request.OrBelow ? range with { Low = Label.Lowest } : range);
        });
        map.MapStream(LabelMessages.Set, Set);
    }

    /// <summary>Checks the text of a request, before anything changes.</summary>
    public static Relabelling Parse(SitePolicy policy, RelabelRequest request)
    {
        Label label = policy.Labels.Parse(request.Label);
        Label? ceiling = request.Fixed ? label : request.Ceiling is null ? null : policy.Labels.Parse(request.Ceiling);
        if (request is { Fixed: true, Ceiling: not null } || ceiling?.Dominates(label) == false)
        {
            throw new InputException(request.Fixed
                ? "give --fixed or --ceiling, not both"
                : $"the ceiling {request.Ceiling} does not dominate the label {policy.Labels.Format(label)}");
        }
        return new Relabelling(label, ceiling, request.Integrity is null ? null : policy.Integrity.Parse(request.Integrity), ParseReason(request.Reason));
    }

    public static string? ParseReason(string? reason) =>
        reason?.Length > LongestReason ? throw new InputException($"a reason may have at most {LongestReason} characters")
        : string.IsNullOrWhiteSpace(reason) ? null
        : reason;

    private static ObjectInfo?[] Describe(CommandCall call, LabelRange range)
    {
        ulong[] inodes = call.Inodes();
        return call.Locked(() => Array.ConvertAll(inodes, inode => call.Visible(inode)?.Protection is { } found && range.Contains(found.Label)
            ? new ObjectInfo(
                call.Volume.Describe(found), call.Rank(found.Label), call.FormatBound(found.Ceiling), found.IsFixed,
                call.FormatIntegrity(found.Integrity), found.Acd is not null, found.Lockword is not null)
            : null));
    }

    private static void Set(CommandCall call, RelabelRequest request, Action<RelabelUpdate> send)
    {
        Relabelling wanted = Parse(call.Policy, request);
        ulong[] inodes = call.Inodes();
        call.Caller.Reason = wanted.Reason;
        int file = 0;
        long missing = 0, nextProgress = Environment.TickCount64 + ProgressMilliseconds;
        Relabeller? relabeller = null;
        relabeller = new Relabeller(call.Volume, call.Caller, wanted, report => Send(Outcome(call, file, report)))
        {
            IsRecursive = request.Recursive,
            IsDryRun = request.DryRun,
            Progress = () =>
            {
                call.Peer.Gone.ThrowIfCancellationRequested();
                if (Environment.TickCount64 > nextProgress)
                {
                    nextProgress = Environment.TickCount64 + ProgressMilliseconds;
                    Send(null);
                }
            },
        };
        for (; file < inodes.Length; file++)
        {
            if (call.Locked(() => call.Visible(inodes[file])) is { } node)
            {
                relabeller.Relabel(node);
            }
            else
            {
                missing++;
                Send(Outcome(call, file, new RelabelReport("", Errno.ENOENT)));
            }
        }
        call.Finish();
        Send(null);

        void Send(RelabelOutcome? outcome) => send(new RelabelUpdate(relabeller!.Changed, relabeller.Unchanged, relabeller.Failed + missing, outcome));
    }

    private static RelabelOutcome Outcome(CommandCall call, int file, RelabelReport report)
    {
        if (report is { From: { } from, To: { } to })
        {
            return new RelabelOutcome(file, report.Path, From: call.Volume.Describe(from), To: call.Volume.Describe(to));
        }
        ControlException failure = call.Failure(report.Error, report.Refusal);
        return new RelabelOutcome(file, report.Path, failure.Kind, failure.Message);
    }
}
