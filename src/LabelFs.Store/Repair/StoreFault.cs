namespace LabelFs.Store;

/// <summary>One way in which a store is not as it should be.</summary>
/// <param name="Kind">One of the constants.</param>
/// <param name="Path">From the top of the volume, escaped; null where no file is concerned.</param>
public sealed record StoreFault(string Kind, string? Path, string Detail, bool Repaired = false)
{
    public const string Sidecar = "sidecar";
    public const string Quarantined = "quarantined";
    public const string Returned = "returned";
    public const string OrphanRow = "orphan-row";
    public const string BelowDirectory = "below-directory";
    public const string SharedId = "shared-id";
    public const string Foreign = "foreign";
}
