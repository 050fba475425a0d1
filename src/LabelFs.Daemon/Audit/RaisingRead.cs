using LabelFs.Control;
using LabelFs.Policy;
using LabelFs.Store;

namespace LabelFs.Daemon;

/// <summary>The read that last raised a job, for <c>job show</c>.</summary>
internal static class RaisingRead
{
    /// <summary>Null if the job has not risen, or the record has been archived. Ask under the gate.</summary>
    public static JobRaise? Of(CommandCall call, Job job)
    {
        if (job.Cause == 0 || new TrailReader(call.Volume.Store.Sidecar.Database).Find(job.Cause) is not { Record.Event: TrailEvents.Rise } rise)
        {
            return null;
        }
        RecordParts parts = TrailViewer.Of(call.Subject).Inspecting.PartsOf(rise.Labels);
        return new JobRaise(rise.Time, Text(RecordParts.Path, rise.Record.Path), Text(RecordParts.Program, rise.Record.Program));

        string? Text(RecordParts part, ReadOnlyMemory<byte> name) => parts.HasFlag(part) && !name.IsEmpty ? FileText.Escape(name.Span) : null;
    }
}
