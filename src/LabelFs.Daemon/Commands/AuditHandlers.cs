using LabelFs.Control;
using LabelFs.Policy;
using LabelFs.Store;

namespace LabelFs.Daemon;

/// <summary>The <c>audit</c> commands. They read through a connection of their own, outside the gate.</summary>
internal static class AuditHandlers
{
    private const int FollowMilliseconds = 200, RowsPerHold = 2000, MostWords = 64;

    public static void Map(CommandMap map)
    {
        map.MapStream(AuditMessages.List, List);
        map.Map(AuditMessages.Verify, Verify);
        map.MapStream(AuditMessages.Archive, Archive);
        map.Map(ReportMessages.Report, Report);
    }

    /// <summary>Lets the caller in, and writes out the counts of folded records so that the answer is up to date.</summary>
    private static TrailViewer Admit(CommandCall call, Func<Decision> decide) => call.Locked(() =>
    {
        call.Require(decide());
        call.Volume.Recorder.Reading(call.Caller, decide().Privilege);
        return TrailViewer.Of(call.Subject);
    });

    private static void List(CommandCall call, AuditQuery query, Action<AuditEntry[]> send)
    {
        uint? uid = query.User is null ? null : call.UserNamed(query.User);
        LabelRange? level = query.Level is null ? null : call.Policy.Labels.ParseRange(query.Level);
        using Database database = call.Volume.Store.Sidecar.OpenReader();
        var trail = new TrailReader(database);
        var filter = new TrailFilter
        {
            Job = query.Job,
            Path = FileText.Unescape(query.Path ?? "").AsMemory().TrimEnd((byte)'/'),
            Events = Words(query.Events, "event", TrailEvents.All, trail.HasEvent),
            Outcomes = Words(query.Outcomes, "outcome", [TrailOutcomes.Allowed, TrailOutcomes.Refused, TrailOutcomes.WouldRefuse]),
            Since = query.Since,
            Until = query.Until,
        };
        TrailViewer viewer = Admit(call, () => TrailViewer.MayList(call.Subject, uid));
        long after = trail.Start.Seq;
        do
        {
            long end = trail.End;
            var entries = new AuditEntries(viewer.Policy);
            filter = filter with
            {
                Uid = viewer.IsAuditor ? uid : uid ?? viewer.Uid,
                Labels = level is { } range ? [.. new ObjectTable(database).Classes().Select(found => found.Label).Where(range.Contains).Distinct()] : null,
            };
            foreach (List<TrailRow> rows in trail.Pieces(filter, after, end))
            {
                // A role may lapse, or a clearance fall, while a slow client reads.
                viewer = call.Locked(() => TrailViewer.Of(call.Subject));
                if (Shown(rows, viewer, filter, entries) is { Length: > 0 } batch)
                {
                    send(batch);
                }
            }
            after = Math.Max(after, end);
        }
        while (query.Follow && !(DateTimeOffset.UtcNow > query.Until) && !call.Peer.Gone.WaitHandle.WaitOne(FollowMilliseconds));
    }

    // A filter on a path that is withheld would let the reader guess it.
    private static AuditEntry[] Shown(List<TrailRow> rows, TrailViewer viewer, TrailFilter filter, AuditEntries entries) =>
    [
        .. from row in rows
           let parts = viewer.PartsOf(row.Labels)
           where parts.HasFlag(filter.Path.IsEmpty ? RecordParts.Outline : RecordParts.Path)
           select entries.Of(row, parts),
    ];

    private static string[]? Words(string? list, string noun, IReadOnlyList<string> valid, Func<string, bool>? isUsed = null) =>
        list?.ToLowerInvariant().Split(',', MostWords, StringSplitOptions.TrimEntries)
            .Select(word => valid.Contains(word) || isUsed?.Invoke(word) == true
                ? word
                : throw new InputException($"unknown {noun} {Spelling.Quote(word)}: {Spelling.Hint(word, valid)}"))
            .ToArray();

    private static TrailVerdict Verify(CommandCall call, VerifyRequest request)
    {
        TrailHead? noted = request.Head is null ? null : TrailHead.Parse(request.Head);
        Admit(call, () => TrailViewer.MayExamine(call.Subject));
        using Database database = call.Volume.Store.Sidecar.OpenReader();
        return Verify(call, database, noted);
    }

    private static AuditReport Report(CommandCall call, ReportRequest request)
    {
        TrailViewer viewer = Admit(call, () => TrailViewer.MayExamine(call.Subject));
        using Database database = call.Volume.Store.Sidecar.OpenReader();
        return new Reporter(call, viewer, database, request).Gather(Verify(call, database, null));
    }

    private static TrailVerdict Verify(CommandCall call, Database database, TrailHead? noted)
    {
        ChainCheck check = TrailVerifier.Verify(database, noted, call.Peer.Gone);

        // A head that a loss of power took back would look like a cut tail.
        call.Volume.Store.Sidecar.Sync();
        return new TrailVerdict(check.Problem is null, check.Head.Seq - check.Start.Seq, $"{check.Start}", $"{check.Head}", check.Problem);
    }

    private static void Archive(CommandCall call, ArchiveRequest request, Action<ArchivePiece> send)
    {
        if (request.Through is not null)
        {
            Remove(call, TrailHead.Parse(request.Through));
            return;
        }
        Admit(call, () => TrailViewer.MayArchive(call.Subject));
        using Database database = call.Volume.Store.Sidecar.OpenReader();
        var trail = new TrailReader(database);
        foreach (string text in TrailArchive.Pieces(database, trail.Start, request.Before is { } before ? trail.LastBefore(before) : trail.End))
        {
            send(new ArchivePiece(text));
        }
    }

    private static void Remove(CommandCall call, TrailHead through)
    {
        Volume volume = call.Volume;
        call.Change(() =>
        {
            call.Require(TrailViewer.MayArchive(call.Subject));
            var trail = new TrailReader(volume.Store.Sidecar.Database);
            if (through.Seq <= trail.Start.Seq || trail.Find(through.Seq)?.Head != through)
            {
                throw new ControlException(ControlFailure.Failed, $"record {through.Seq} is no longer in the trail; another archive may have taken it");
            }
            using Sidecar.Transaction transaction = volume.Store.Sidecar.Begin();
            volume.Store.Trail.Cut(through, volume.Recorder.Draft(call.Caller, TrailEvents.Archive) with { Privilege = "admin,audit" });
            transaction.Commit();
            return through;
        });

        // The rows are out of the trail already. Those that an interruption leaves go with the next archive.
        while (call.Locked(() => volume.Recorder.WithReserve(call.Caller, Sweep)))
        {
            volume.GiveWay();
        }

        bool Sweep()
        {
            using Sidecar.Transaction transaction = volume.Store.Sidecar.Begin();
            bool swept = volume.Store.Trail.Sweep(RowsPerHold);
            transaction.Commit();
            return swept;
        }
    }
}
