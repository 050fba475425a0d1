namespace LabelFs.Policy;

/// <summary>What the trail records beyond the events that it always does, and what happens when it cannot.</summary>
public sealed record AuditPolicy
{
    /// <summary>The first rule that matches an open decides.</summary>
    public IReadOnlyList<OpenRule> Opens { get; init; } = [];

    /// <summary>Refuse audited operations when the trail cannot be written, rather than count lost records.</summary>
    public bool RefuseWhenFull { get; init; } = true;

    /// <summary>The local socket that gets a copy of each record, if any.</summary>
    public string? SyslogSocket { get; init; }

    /// <summary>Whether a successful open is recorded. Does not allocate.</summary>
    public bool RecordsOpen(Label label, uint uid)
    {
        for (int i = 0; i < Opens.Count; i++)
        {
            if (Opens[i].Matches(label, uid))
            {
                return Opens[i].Record;
            }
        }
        return label != Label.Lowest;
    }
}
